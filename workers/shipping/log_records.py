"""What a model logs on a worker goes to the caller's handlers, as it does without workers."""

import logging
from typing import Any

MOST_RECORDS = 10_000  # from one chunk
_PLAIN = (str, int, float, type(None))


def levels() -> dict[str, int]:
    loggers = [logging.root, *list(logging.root.manager.loggerDict.values())]
    return {one.name: one.level for one in loggers if isinstance(one, logging.Logger) and one.level}


class Collector(logging.Handler):
    """The root's one handler, so that a module's own `basicConfig` takes effect only on the driver."""

    def __init__(self) -> None:
        super().__init__()
        self._records: list[dict[str, Any]] = []
        self._levels: dict[str, int] = {}
        logging.root.handlers = [self]

    def set_levels(self, wanted: dict[str, int]) -> None:
        for name, level in (dict.fromkeys(self._levels, logging.NOTSET) | wanted).items():
            if name.partition(".")[0] != "ray":
                logging.getLogger(name).setLevel(level)
        self._levels = wanted

    def emit(self, record: logging.LogRecord) -> None:
        if len(self._records) >= MOST_RECORDS:
            return
        try:
            self.format(record)  # It puts any traceback in words.
        except Exception:
            self.handleError(record)
            return
        logger, is_handled = logging.getLogger(record.name), False
        while logger.parent is not None:
            logger, is_handled = logger.parent, is_handled or bool(logger.handlers)
        plain = {
            key: value if isinstance(value, _PLAIN) else str(value) for key, value in vars(record).items()
        }
        self._records.append(
            plain | {"msg": record.message, "args": None, "exc_info": None, "is_handled": is_handled}
        )

    def take(self) -> list[dict[str, Any]]:
        records, self._records = self._records, []
        return records


def replay(attributes: dict[str, Any]) -> None:
    """A handler that the model's module made has had the record on the worker, and must not get it twice."""
    record = logging.makeLogRecord(attributes)
    if not attributes["is_handled"]:
        logging.getLogger(record.name).handle(record)
    elif logging.root.handlers:
        logging.root.handle(record)
