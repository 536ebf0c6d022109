"""`secure-csp party` that sends itself a signal in a given phase. Usage: SIGNAL PHASE ARGUMENTS..."""

import os
import signal
import sys

from secure_csp.cli.app import main
from secure_csp.network.frames import Type
from secure_csp.network.session import Session

fate, phase = signal.Signals[sys.argv.pop(1)], sys.argv.pop(1)
send, handle = Session.send, Session._handle


def send_or_die(self, message):
    if (phase, message.kind) in (("set-up", "input-share"), ("search", "open"), ("output", "output-share")):
        os.kill(os.getpid(), fate)
    send(self, message)


def handle_or_die(self, link, frame_type, payload):
    handle(self, link, frame_type, payload)
    # A party that is no server sends nothing in these phases.
    sees_search = frame_type is Type.TICK and link.tick.phase == "search"
    sees_output = any(message.kind == "output-share" for message in self.inbox)
    if (phase == "search" and sees_search) or (phase == "output" and sees_output):
        os.kill(os.getpid(), fate)


Session.send, Session._handle = send_or_die, handle_or_die
main()
