"""A QuickFIX initiator: it sends each line of its input, and prints what passes its validation."""

import sys

import quickfix


def say(*words):
    sys.stdout.write(" ".join(words).replace("\x01", "|") + "\n")
    sys.stdout.flush()


class Application(quickfix.Application):
    def onCreate(self, session): ...  # noqa: N802
    def onLogout(self, session): ...  # noqa: N802
    def fromAdmin(self, message, session): ...  # noqa: N802

    def onLogon(self, session):  # noqa: N802
        say("logon", session.getSenderCompID().getValue())

    def fromApp(self, message, session):  # noqa: N802
        say(session.getSenderCompID().getValue(), message.toString())

    def toAdmin(self, message, session):  # noqa: N802
        if message.getHeader().getField(35) in ("3", "j"):
            say("complaint", message.toString())

    toApp = toAdmin  # noqa: N815


application, settings = Application(), quickfix.SessionSettings(sys.argv[1])
store, dictionary = quickfix.FileStoreFactory(settings), quickfix.DataDictionary("strikebook.xml")
initiator = quickfix.SocketInitiator(application, store, settings)
initiator.start()
for line in sys.stdin:
    text = f"8=FIX.4.2|9=0|35={line.strip()}|10=000|".replace("|", "\x01")
    quickfix.Session.sendToTarget(quickfix.Message(text, dictionary, False), "FA", "ISE")
