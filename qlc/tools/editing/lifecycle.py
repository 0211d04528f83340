"""Enforces the Language Server Protocol's rules for messages before `initialize` and after `shutdown`."""

from __future__ import annotations

from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException, JsonRpcInvalidRequest, JsonRpcServerNotInitialized
from pygls.protocol import LanguageServerProtocol
from pygls.protocol.json_rpc import RPCMessage, RPCRequest


class Lifecycle(LanguageServerProtocol):
    """Answers an out-of-order request with the protocol's error, and drops an out-of-order notification."""

    @property
    def status(self) -> int:
        """The exit status of the process, if it ends now."""
        return 0 if self._shutdown else 1

    def handle_message(self, message: RPCMessage) -> None:
        refusal = self._refusal(getattr(message, "method", None))
        if refusal is None:
            super().handle_message(message)
        elif isinstance(message, RPCRequest):
            self._send_response(message.id, error=refusal.to_response_error())

    def _refusal(self, method: str | None) -> JsonRpcException | None:
        started = self._workspace is not None
        if method == lsp.EXIT:
            return None
        if self._shutdown:
            return JsonRpcInvalidRequest("the server has been shut down")
        if method == lsp.INITIALIZE:
            return JsonRpcInvalidRequest("the server is initialized already") if started else None
        return None if started else JsonRpcServerNotInitialized("the first request must be `initialize`")
