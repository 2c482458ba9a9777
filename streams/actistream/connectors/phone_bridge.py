"""An app on the patient's phone that posts what the phone's health store holds, with an ingest key."""

from collections.abc import Mapping

from actistream.access.keys import NewKey, create_key, revoke_key
from actistream.connectors.connector import Ended
from actistream.connectors.readings import Readings
from actistream.connectors.row_connector import RowConnector, Taken
from actistream.errors import UserError
from actistream.store.connections import Link, add_link, read_link, save_link


class PhoneBridge(RowConnector):
    def read(self, body: bytes, headers: Mapping[str, str], readings: Readings) -> None:
        """Raises UserError for a body that is not this app's."""
        raise NotImplementedError

    def connect(self, subject: str) -> NewKey:
        """A key for the phone. The one that was made before stops working."""
        now_s = self.host.clock()
        with self.host.database.write() as connection:
            self.refuse_discharged(connection, subject)
            before = read_link(connection, subject, self.name, lock=True)
            if before is not None and before.key_id is not None:
                revoke_key(connection, before.key_id, now_s)
            key = create_key(connection, "ingest", now_s, subject, self.title)
            save_link(connection, Link(subject, self.name, "waiting", now_s, key_id=key.id))
        return key

    def receive(self, subject: str, body: bytes, headers: Mapping[str, str]) -> Taken:
        """A key that an operator made connects the patient with its first payload. It blocks."""
        with self.host.database.write() as connection:
            self.refuse_discharged(connection, subject)
            add_link(connection, Link(subject, self.name, "waiting", self.host.clock()))
            link = self.require_link(connection, subject)
            if link.state == "reconnect":
                save_link(connection, Link(subject, self.name, "waiting", link.created_at))
        readings = self.new_readings(subject)
        try:
            self.read(body, headers, readings)
            return self.take_readings(subject, readings)
        except Ended:
            raise
        except UserError as error:
            self.report(subject, f"What came last was refused: {error}.")
            raise
