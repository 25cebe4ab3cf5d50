"""Compare the public interface with its snapshot in `tests/interface`.

Run it after `cargo doc` and `cargo test`. With `--update` it adds new lines to the snapshot, but it
never drops one: a line that is gone breaks somebody's program.
"""

import html
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
CRATES = ["fedstep", "fedstep_fom", "fedstep_server"]
# Where the modules of `fedstep` come from. Their own pages show signatures as they are written.
SOURCES = {"": ["kernel", "runner"], "client": ["client"], "lab": ["lab"]}
COMMANDS = ["rti", "tileworld", "chase", "flowline", "boids", "balls"]
# What follows these comes from other crates and from the compiler.
FOREIGN = re.compile(
    r'<h2 id="(?:blanket-implementations|deref-methods|foreign-impls|implementors)'
)
HEADER = re.compile(r'<(h[34]) class="code-header">(.*?)</\1>', re.DOTALL)
FIELD = re.compile(
    r'id="(?:structfield|variant\.(\w+)\.field)\.\w+".*?<code>(.*?)</code>', re.DOTALL
)
VERSION = re.compile(r' = "\d+\.\d+\.\d+[^"]*"$')
# These depend on private fields in ways that no program can rely on.
UNSTABLE = re.compile(
    r"\b(Freeze|UnsafeUnpin|StructuralPartialEq|RefUnwindSafe|UnwindSafe|Unpin) for"
)


def text_of(markup: str) -> str:
    """The text of some HTML, on one line."""
    text = html.unescape(re.sub(r"<[^>]+>", "", markup.replace("<div", " <div"))).replace("ⓘ", "")
    return re.sub(r",? ?\)", ")", " ".join(text.split()).replace("( ", "(")).rstrip(",")


def page_of(crate: str, link: str) -> str:
    """The page of an item, from the crate that defines it if that is a part of the SDK."""
    module, _, file = link.partition("/") if "/" in link else ("", "", link)
    parts = SOURCES.get(module, []) if crate == "fedstep" else []
    pages = [TARGET / "doc" / f"fedstep_{part}" / file for part in parts]
    return next(filter(Path.exists, pages), TARGET / "doc" / crate / link).read_text()


def rust() -> Iterator[str]:
    """Each item of the crates for users, with its members and the traits that it implements."""
    for crate in CRATES:
        index = (TARGET / "doc" / crate / "all.html").read_text()
        for link, name in re.findall(r'<li><a href="([\w/]+\.\w+\.html)">([\w:]+)</a>', index):
            page = FOREIGN.split(page_of(crate, link))[0]
            found = re.search(r'<pre class="rust item-decl">(.*?)</pre>', page, re.DOTALL)
            yield f"{crate}::{name}: {text_of(found[1] if found else '').split(' {')[0]}"
            own, _, traits = page.partition('<h2 id="trait-implementations"')
            own, _, automatic = own.partition('<h2 id="synthetic-implementations"')
            members = [header for _, header in HEADER.findall(own)]
            members += [
                header for level, header in HEADER.findall(traits + automatic) if level == "h3"
            ]
            lines = [text_of(member) for member in members]
            # Only `fedstep` sees conversions from one of its parts into another.
            whole = HEADER.findall(FOREIGN.split((TARGET / "doc" / crate / link).read_text())[0])
            lines += [text_of(h) for _, h in whole if text_of(h).endswith("> for RunError")]
            lines += [f"{variant} {text_of(code)}".strip() for variant, code in FIELD.findall(own)]
            required = re.findall(r'id="tymethod\.(\w+)"', own)
            lines += [f"requires {', '.join(required)}"] if required else []
            lines = [VERSION.sub("", line) for line in lines if not UNSTABLE.search(line)]
            # The members of `Bytes` are those of another crate.
            yield from (f"{crate}::{name}: {line}" for line in lines if name != "client::Bytes")


def wire() -> Iterator[str]:
    """Each field, enumerator and call of the schemas, with its number."""
    for path in (ROOT / "proto/schema").rglob("*.proto"):
        source = re.sub(r"//.*", "", path.read_text())
        scope: list[str] = []
        for statement, end in re.findall(r"([^;{}]*)([;{}])", source):
            words = statement.split()
            if end == "}":
                scope.pop()
            elif end == "{" or words[0] == "package":
                scope.append(words[1])
            elif words[0] not in ("syntax", "import", "option"):
                yield f"{'.'.join(scope)}: {' '.join(words)}"


def commands() -> Iterator[str]:
    """Each command, flag and setting. The models share all but their own settings."""

    def walk(name: str, words: list[str]) -> Iterator[str]:
        environment = {**os.environ, "SUBJECT": name}
        arguments = [str(TARGET / "debug/subject"), *words, "-h"]
        text = subprocess.run(
            arguments, env=environment, capture_output=True, text=True, check=True
        ).stdout
        path = " ".join([name, *words])
        for key, value in re.findall(r"^  ([\w.]+) = (.*?)(?:  +# .*)?$", text, re.MULTILINE):
            if name in COMMANDS[:2] or key.startswith("model."):
                yield f"{name}: {key}" + (f" = {value}" if len(value) < 40 else "")
        yield from (f"{path} {found}" for found in re.findall(r"^  (\w+): ", text, re.MULTILINE))
        if name in COMMANDS[:2]:
            yield path
            flags = re.findall(r"^ +(?:-\w, )?(--[\w-]+(?: <[^>]+>)*)", text, re.MULTILINE)
            yield from (f"{path} {flag}" for flag in flags if flag != "--help")
        listing = text.partition("Commands:\n")[2].partition("\n\n")[0]
        for word in re.findall(r"^  (\S+)", listing, re.MULTILINE):
            if word != "help":
                yield from walk(name, [*words, word])

    for name in COMMANDS:
        yield from walk(name, [])


def main() -> int:
    """Print what differs, and fail if anything does."""
    failed = False
    for source in (rust, wire, commands):
        path = ROOT / "tests/interface" / f"{source.__name__}.txt"
        promised, present = set(path.read_text().splitlines()), set(source())
        if "--update" in sys.argv:
            promised |= present
            path.write_text("".join(f"{line}\n" for line in sorted(promised)))
        for line in sorted(promised - present):
            print(f"{path.name}: gone, which breaks a promise: {line}")
        for line in sorted(present - promised):
            print(f"{path.name}: new; if it is to be kept for good, run this with --update: {line}")
        failed |= promised != present
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
