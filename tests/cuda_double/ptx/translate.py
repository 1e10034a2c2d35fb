"""Translates nvcc's PTX into C++, so that the test double can run it.

Usage: translate.py IN.ptx OUT.cpp

Each kernel becomes a function that runs one thread up to its next barrier. Registers hold bits,
and instructions.hpp gives each instruction its meaning. Anything not known here is an error.
"""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

TYPES = {
    "pred": "bool",
    "f32": "float",
    "f64": "double",
    **{f"s{width}": f"int{width}_t" for width in (8, 16, 32, 64)},
    **{f"{kind}{width}": f"uint{width}_t" for kind in "bu" for width in (8, 16, 32, 64)},
}
SPECIAL_REGISTERS = {
    "%tid.x": "self.index",
    "%ctaid.x": "self.block",
    "%ntid.x": "self.block_size",
    "%nctaid.x": "self.blocks",
}
SPACES = ("global", "shared", "local", "param")

# Instructions whose result is a function of operands of their one type, by their name without that
# type. Rounding to nearest is the host's too, so no other rounding is here.
FUNCTIONS = {
    **{name: name for name in ("add", "sub", "div", "rem", "neg", "abs", "min", "max")},
    **{name: f"bit_{name}" for name in ("and", "or", "xor", "not")},
    **{f"{name}.rn": name for name in ("add", "sub", "mul", "div", "fma", "sqrt", "rcp")},
    **{name: name for name in ("mov", "copysign", "popc", "clz")},
    "mul.lo": "mul",
    "mul.hi": "mul_hi",
    "mul.wide": "mul_wide",
    "mad.lo": "mad",
    "testp.finite": "is_finite",
    "shf.l.wrap": "funnel_left",
    "shf.r.wrap": "funnel_right",
}
# These have some operands of that type, and then operands of type u32.
SHIFTS = {"shl": 1, "shr": 1, "bfe": 1, "bfi": 2}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
UNSIGNED_COMPARISONS = {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}
ROUNDINGS = {"rzi": "trunc", "rni": "nearbyint", "rmi": "floor", "rpi": "ceil"}
ATOMICS = {"add": "add", "exch": "second", "min": "min", "max": "max"}
# A GPU makes each of these from a few dozen simpler instructions.
DIVISIONS = ("div", "rem", "sqrt", "rcp")
MOVES = ("ld", "st", "mov", "selp")


class UnknownError(Exception):
    """PTX that this translator cannot vouch for."""


def size_of(kind: str) -> int:
    return int(kind[1:]) // 8


def split_operands(text: str) -> list[str]:
    return [operand.strip() for operand in re.findall(r"\s*(\{[^}]*\}|[^,]+)", text)]


def elements(operand: str) -> list[str]:
    return split_operands(operand.strip("{}"))


@dataclass
class Kernel:
    name: str
    registers: dict[str, int] = field(default_factory=dict)
    symbols: dict[str, int] = field(default_factory=dict)  # each one's offset in its space
    sizes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(SPACES, 0))
    lines: list[str] = field(default_factory=list)
    barriers: int = 0
    sites: int = 0  # instructions that touch memory

    def declare(self, text: str) -> None:
        pattern = r"\.(\w+) (?:\.align (\d+) )?\.([bufs]\d+) ([\w$]+)(?:\[(\d+)\])?"
        match = re.fullmatch(pattern, text)
        if not match or match[1] not in ("shared", "local", "param"):
            raise UnknownError
        space, alignment, kind, name, count = match.groups()
        start = self.sizes[space] + -self.sizes[space] % int(alignment or size_of(kind))
        self.symbols[name] = start
        self.sizes[space] = start + size_of(kind) * int(count or 1)

    def register(self, name: str) -> str:
        if not re.fullmatch(r"%?[A-Za-z]\w*", name):
            raise UnknownError
        return f"r[{self.registers.setdefault(name, len(self.registers))}]"

    def bits(self, operand: str) -> str:
        if operand in SPECIAL_REGISTERS:
            return SPECIAL_REGISTERS[operand]
        if operand in self.symbols:
            return f"{self.symbols[operand]}U"
        if re.fullmatch(r"0[fd][0-9A-F]+", operand):
            return f"0x{operand[2:]}ULL"
        if re.fullmatch(r"-?(0x[0-9a-fA-F]+|\d+)U?", operand):
            return f"{int(operand.rstrip('U'), 0) % 2**64}ULL"
        if operand not in self.registers:
            raise UnknownError
        return self.register(operand)

    def value(self, operand: str, kind: str) -> str:
        return f"as<{TYPES[kind]}>({self.bits(operand)})"

    def assign(self, operand: str, value: str) -> str:
        return "" if operand == "_" else f"{self.bits(operand)} = bits({value});"

    def access(self, spaces: Sequence[str], address: str, size: int, use: str) -> str:
        """Declares `at`, the checked host address of a memory operand."""
        if len(spaces) > 1 or not set(spaces) <= set(SPACES):
            raise UnknownError
        base, _, offset = address.strip("[]").partition("+")
        self.sites += 1
        space = spaces[0] if spaces else "generic"
        where = f"{self.bits(base)} + {self.bits(offset or '0')}"
        reach = f"reach(self, space::{space}, {where}, {size}, use::{use}, {self.sites})"
        return f"char *at = {reach}; if (!at) return false;"

    def move_memory(self, name: str, modifiers: list[str], kind: str, operands: list[str]) -> str:
        address, data = operands[::-1] if name == "ld" else operands
        spaces = [word for word in modifiers if word not in ("v2", "v4", "nc", "volatile")]
        parts, size = elements(data), size_of(kind)
        code = self.access(spaces, address, size * len(parts), "read" if name == "ld" else "write")
        for number, part in enumerate(parts):
            if name == "ld":
                code += self.assign(part, f"load<{TYPES[kind]}>(at + {number * size})")
            else:
                code += f"store(at + {number * size}, {self.value(part, kind)});"
        return code

    def atomic(self, modifiers: list[str], kind: str, operands: list[str]) -> str:
        *spaces, operation = modifiers
        result, address, amount = operands
        code = self.access(spaces, address, size_of(kind), "atomic")
        code += f"const auto old = load<{TYPES[kind]}>(at);"
        code += f"store(at, {ATOMICS[operation]}(old, {self.value(amount, kind)}));"
        return code + self.assign(result, "old")

    def compare(self, modifiers: list[str], kind: str, operands: list[str]) -> str:
        (relation,) = modifiers
        a, b = (self.value(operand, kind) for operand in operands[1:])
        unordered = f"is_unordered({a}, {b})"
        if relation in ("nan", "num"):
            return self.assign(operands[0], unordered if relation == "nan" else f"!{unordered}")
        sign = COMPARISONS[UNSIGNED_COMPARISONS.get(relation, relation.removesuffix("u"))]
        with_nan = f"{unordered} ||" if relation.endswith("u") else f"!{unordered} &&"
        return self.assign(operands[0], f"{with_nan} {a} {sign} {b}")

    def convert(self, modifiers: list[str], kind: str, operands: list[str]) -> str:
        *rounding, target = modifiers
        value = self.value(operands[1], kind)
        if rounding not in ([], ["rn"]):
            value = f"std::{ROUNDINGS['.'.join(rounding)]}({value})"
        return self.assign(operands[0], f"convert<{TYPES[target]}>({value})")

    def convert_address(self, modifiers: list[str], operands: list[str]) -> str:
        if modifiers[:-1] not in ([], ["to"]) or modifiers[-1] not in SPACES:
            raise UnknownError
        sign = "-" if modifiers[0] == "to" else "+"
        moved = f"{self.bits(operands[1])} {sign} window(space::{modifiers[-1]})"
        return self.assign(operands[0], moved)

    def move_halves(self, kind: str, target: str, source: str) -> str:
        width = 4 * size_of(kind)
        half = f"uint{width}_t"
        if source.startswith("{"):
            low, high = (f"uint64_t{{as<{half}>({self.bits(part)})}}" for part in elements(source))
            return self.assign(target, f"{low} | {high} << {width}")
        low, high = elements(target)
        code = f"const uint64_t both = {self.bits(source)};"
        code += self.assign(low, f"as<{half}>(both)")
        return code + self.assign(high, f"as<{half}>(both >> {width})")

    def calculate(self, name: str, kind: str, operands: list[str]) -> str:
        typed = SHIFTS.get(name, len(operands))
        values = [self.value(o, kind if i < typed else "u32") for i, o in enumerate(operands[1:])]
        function = name if name in SHIFTS else FUNCTIONS[name]
        return self.assign(operands[0], f"ptx::{function}({', '.join(values)})")

    def control(self, opcode: str, operands: list[str]) -> str:
        if opcode in ("bra", "bra.uni"):
            return f"goto {operands[0].lstrip('$')};"
        if opcode == "ret":
            return "return false;"
        if opcode != "bar.sync" or operands != ["0"]:
            raise UnknownError
        self.barriers += 1
        return f"self.barrier = {self.barriers}; return true; barrier{self.barriers}:;"

    def meaning(self, opcode: str, operands: list[str]) -> str:
        name, *modifiers = opcode.split(".")
        if name in ("bra", "ret", "bar"):
            return self.control(opcode, operands)
        kind = modifiers.pop()
        if name in ("ld", "st"):
            return self.move_memory(name, modifiers, kind, operands)
        if name in ("atom", "red"):
            return self.atomic(modifiers, kind, operands if name == "atom" else ["_", *operands])
        if name == "setp":
            return self.compare(modifiers, kind, operands)
        if name == "cvt":
            return self.convert(modifiers, kind, operands)
        if name == "cvta":
            return self.convert_address(modifiers, operands)
        if name == "selp":
            a, b = (self.value(operand, kind) for operand in operands[1:3])
            return self.assign(operands[0], f"{self.value(operands[3], 'pred')} ? {a} : {b}")
        if name == "mov" and any(operand.startswith("{") for operand in operands):
            return self.move_halves(kind, *operands)
        return self.calculate(".".join([name, *modifiers]), kind, operands)

    def add_instruction(self, text: str) -> None:
        match = re.fullmatch(r"(?:@(!?)(%\w+) )?([\w.]+) ?(.*)", text)
        if not match:
            raise UnknownError
        negation, guard, opcode, operands = match.groups()
        name = opcode.split(".")[0]
        line = "self.work.instructions++;"
        if name in DIVISIONS:
            line += "self.work.divisions++;"
        if ".f64" in opcode and name not in MOVES:
            line += "self.work.fp64++;"
        if guard:
            line += f"if ({negation}{self.value(guard, 'pred')})"
        self.lines.append(f"{line} {{ {self.meaning(opcode, split_operands(operands))} }}")

    def add(self, statement: str) -> None:
        if statement.startswith(".reg "):
            for name, count in re.findall(r"([%\w]+)(?:<(\d+)>)?", statement.split(" ", 2)[2]):
                for suffix in range(int(count)) if count else [""]:
                    self.register(f"{name}{suffix}")
        elif statement.endswith(":"):
            self.lines.append(f"{statement.lstrip('$')};")
        elif not statement.startswith("."):
            self.add_instruction(statement)
        elif not statement.startswith(".pragma"):
            self.declare(statement)

    def code(self, number: int) -> str:
        resume = "".join(f"case {b}: goto barrier{b};" for b in range(1, self.barriers + 1))
        start = f"bool run{number}(thread &self, uint64_t *__restrict r) {{"
        return "\n".join([start, f"switch (self.barrier) {{ {resume} }}", *self.lines, "}"])

    def row(self, number: int) -> str:
        sizes = ", ".join(str(self.sizes[space]) for space in ("param", "shared", "local"))
        return f'{{"{self.name}", run{number}, {len(self.registers)}, {self.sites}, {sizes}}},'


def statements(body: str) -> list[str]:
    """Instructions, declarations and labels. Braces that only open a scope are dropped."""
    body = re.sub(r"(?m)^\s*[{}]", "", body)
    found = re.findall(r"[\w$]+:|[^;\s][^;]*", body)
    return [" ".join(statement.split()) for statement in found]


def read_kernel(name: str, parameters: str, body: str) -> Kernel:
    kernel = Kernel(name)
    for statement in statements(parameters.replace(",", ";") + ";" + body):
        try:
            kernel.add(statement)
        except (UnknownError, KeyError, ValueError, IndexError):
            sys.exit(f"cannot translate '{statement}' in {name}")
    return kernel


def translate(ptx: str) -> str:
    entry = re.compile(
        r"^(?:\.visible )?\.entry (\w+)\(([^)]*)\)\s*\{(.*?)^\}\s*?$(?!\n\t)", re.M | re.S
    )
    ptx = re.sub(r"//.*", "", ptx)
    for line in entry.sub("", ptx).splitlines():
        if line.strip() and line.split()[0] not in (".version", ".target", ".address_size"):
            sys.exit(f"cannot translate '{line.strip()}', outside any kernel")
    kernels = [read_kernel(*match) for match in entry.findall(ptx)]
    lines = ['#include "ptx/instructions.hpp"', "namespace ptx {", "namespace {"]
    lines += [kernel.code(number) for number, kernel in enumerate(kernels)]
    lines += ["}", "const std::vector<kernel> kernels = {"]
    lines += [kernel.row(number) for number, kernel in enumerate(kernels)]
    return "\n".join([*lines, "};", "}", ""])


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(translate(Path(sys.argv[1]).read_text()))
