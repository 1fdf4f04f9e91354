"""Appending networks to a CP-SAT model, so that an error leaves none of them broken."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..encoding.encoder import Encoder
from ..encoding.normal import LinearConstraint
from ..encoding.options import Options, TooManyClausesError
from ..support.stopping import Stop, Stopped
from .proto import ModelSink, Sizes, discard, sizes


class NetworkWriter:
    """Writes the counts that a subclass collects. If it is ``incremental``, more may follow."""

    def __init__(self, model: Any, incremental: bool = False) -> None:
        self._model, self._sink, self._incremental = model, ModelSink(model), incremental
        self._encoder = Encoder(self._sink, incremental=incremental)
        self._counts: list[LinearConstraint] = []
        self._handed_over = 0  # The encoder has so many of them.
        self._written = 0  # So many of them have their whole networks.
        # Each network lies between two sizes of the model.
        self._networks: list[tuple[Sizes, Sizes]] = []
        self._is_midway = False

    @property
    def seconds(self) -> float:
        """How long the networks took to write, which tells how long CP-SAT takes to read them."""
        return self._sink.seconds

    def flush(self, options: Options, stop: Stop | None = None) -> None:
        """Write the networks of all the counts so far."""
        with self._writing():
            self._is_midway = True
            self._encoder.add(self._counts[self._handed_over :])
            self._handed_over = len(self._counts)
            self._encoder.flush(options, stop)
            self._is_midway, self._written = False, self._handed_over

    def complete_networks(self, options: Options) -> None:
        """Give the written networks their other half, and start no new one."""
        if not self._is_midway:
            with self._writing():
                self._encoder.flush(options.updated({"full_encoding": True}))

    def statistics(self, options: Options) -> dict[str, Any]:
        return self._encoder.statistics(options)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        """Note where the block writes networks. If an error leaves one broken, take all out."""
        start = sizes(self._model)
        try:
            yield
        except (Stopped, TooManyClausesError, GeneratorExit):
            raise
        except BaseException:
            discard(self._model, start)
            self._start_over()
            raise
        finally:
            if start != (end := sizes(self._model)):
                self._networks.append((start, end))

    def _start_over(self) -> None:
        """Take every network out. The next flush writes them again."""
        self._written = 0
        while self._networks:
            discard(self._model, *self._networks.pop())
        self._encoder, self._handed_over = Encoder(self._sink, incremental=self._incremental), 0
