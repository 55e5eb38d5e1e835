"""`python -m benchmarks [NAME ...]` runs benchmarks, and rewrites their tables in docs/methods/performance.md."""

import importlib
import re
import sys
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs/methods/performance.md"


def main() -> None:
    """The page names them: a table stands between <!-- module.function --> and <!-- end -->."""
    names = re.findall(r"<!-- (\w+(?:\.\w+)+) -->", PAGE.read_text("utf-8"))
    if unknown := [
        word for word in sys.argv[1:] if not any(word in (name, *name.split(".")) for name in names)
    ]:
        sys.exit(f"There is no benchmark {unknown[0]!r}. There are: {', '.join(names)}")
    for name in names:
        module, function = name.rsplit(".", 1)
        if sys.argv[1:] and not {name, *name.split(".")} & set(sys.argv[1:]):
            continue
        table = getattr(importlib.import_module(f"benchmarks.{module}"), function)()
        print(f"{name}\n\n{table}\n", flush=True)
        before, marker, rest = PAGE.read_text("utf-8").partition(f"<!-- {name} -->")
        PAGE.write_text(f"{before}{marker}\n{table}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")


if __name__ == "__main__":
    main()
