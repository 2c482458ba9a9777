from aiokafka.producer.message_accumulator import BatchBuilder

from actistream.runners.worker.checksums import is_intact


def batch_of(value):
    builder = BatchBuilder(1 << 20, 0)
    builder.append(timestamp=1, key=b"p1", value=value)
    return bytes(builder._build())


def test_any_flipped_bit_in_a_checked_byte_is_found_and_a_batch_cut_short_is_no_fault():
    first, second = batch_of(b"walk" * 9), batch_of(b"sit")
    data = first + second
    assert all(is_intact(data[:length]) for length in range(len(data) + 1))
    # The offset, the length and the leader epoch, which come first, lie outside Kafka's checksum.
    for position in (*range(16, len(first)), *range(len(first) + 16, len(data))):
        assert not is_intact(data[:position] + bytes([data[position] ^ 4]) + data[position + 1 :])
