"""Keys work with Windows's kind of event loop."""

import zmq

from flashtherm.config.keys import DaemonKeys
from flashtherm.daemon.control.access import KeyRing
from flashtherm.daemon.control.sockets import authenticating, bind


def test_only_a_listed_client_is_heard(tmp_path):
    own, listed, stranger = ([key.decode() for key in zmq.curve_keypair()] for _ in range(3))
    clients = {"anna": {"public": listed[0], "role": "operator"}}
    DaemonKeys(public=own[0], secret=own[1], clients=clients).save(tmp_path / "keys.toml")
    keys, context, senders = KeyRing(tmp_path / "keys.toml"), zmq.Context(), []
    try:
        with authenticating(context, keys):
            requests, port = bind(context, zmq.ROUTER, "tcp://127.0.0.1:0", keys)
            for public, secret in (stranger, listed):
                senders.append(sender := context.socket(zmq.DEALER))
                sender.curve_publickey, sender.curve_secretkey = public.encode(), secret.encode()
                sender.curve_serverkey = own[0].encode()
                sender.connect(f"tcp://127.0.0.1:{port}")
                sender.send_string(public, zmq.NOBLOCK)
            assert requests.poll(20_000)
            assert requests.recv_multipart()[-1].decode() == listed[0]
            assert not requests.poll(200)
    finally:
        context.destroy(linger=0)
