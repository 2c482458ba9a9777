"""Retiring a subject's device by hand."""

from sqlalchemy import Connection

from actistream.store.progress import Devices, DeviceStatus
from actistream.store.subjects import lock_subjects, new_token, read_devices, save_subjects


def set_retired(
    connection: Connection, subject: str, device: str, retired: bool, now_s: float
) -> DeviceStatus | None:
    """Stop watching a device for silence, or start again. None if the subject has no such device."""
    if device not in read_devices(connection, subject):
        return None
    [row] = lock_subjects(connection, [subject])
    status = row.progress.part(Devices).devices.get(device)
    if status is not None and status.retired != retired:
        if retired:
            status.retire(now_s)
        else:
            status.put_back()
        status.by_hand, row.due_at, row.token = True, now_s, new_token()
        save_subjects(connection, [row])
    return status
