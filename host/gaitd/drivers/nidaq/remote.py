"""The link to an NI gRPC Device Server."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import Any

from gaitd.errors import GaitdError

_STOP_CHECK_S = 0.2


class _BoundedChannel:
    """NI's client sets no deadline, so a frozen server would hold it for ever. Calls through this one end."""

    def __init__(self, channel: Any, timeout_s: float, stop: Event) -> None:
        self._channel, self._timeout_s, self._stop = channel, timeout_s, stop
        self._silence: Exception | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)

    def unary_unary(self, *arguments: Any, **keywords: Any) -> Callable[..., Any]:
        import grpc

        method = self._channel.unary_unary(*arguments, **keywords)

        def call(request: Any, metadata: Any = None) -> Any:
            if self._silence:  # the client goes on after some failures, and each call would wait as long again
                raise self._silence
            answer = method.future(request, metadata=metadata, timeout=self._timeout_s)
            while True:
                try:
                    return answer.result(_STOP_CHECK_S)
                except grpc.FutureTimeoutError:
                    if self._stop.is_set():
                        raise GaitdError("stopped while waiting for the server") from None
                except grpc.RpcError as error:
                    self._silence = error if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED else None
                    raise

        return call


@contextmanager
def session(server: str | None, task_name: str, timeout_s: float, stop: Event) -> Iterator[Any]:
    """The options that make NI's client use `server`, or None without one."""
    if server is None:
        yield None
        return
    import grpc
    from nidaqmx import GrpcSessionOptions

    # An instrument is not behind the web proxy; and a link of its own reconnects at once, with no inherited back-off.
    options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1)]
    with grpc.insecure_channel(f"dns:///{server}", options) as channel:
        yield GrpcSessionOptions(_BoundedChannel(channel, timeout_s, stop), task_name)
