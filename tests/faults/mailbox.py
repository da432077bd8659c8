from collections import defaultdict

from tests.support.mail import MailServer


class Mailbox(MailServer):
    """Keeps only each message's key and address, so that thousands cost little."""

    def __init__(self, folder):
        super().__init__(folder)
        # By case: (key, address, whether it was accepted).
        self.tried = defaultdict(list)

    async def handle_DATA(self, server, session, envelope):
        reply = await super().handle_DATA(server, session, envelope)
        message = self.attempts.pop()
        self.received.clear()
        key, case = (message[name].strip("<>").partition("@")[0] for name in _NAMING)
        self.tried[case].append((key, str(message["To"]), reply.startswith("250")))
        return reply


_NAMING = ("Message-ID", "References")
