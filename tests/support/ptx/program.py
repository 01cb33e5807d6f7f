"""Reading PTX into a table of instructions. What is not known here is refused."""

import re
from enum import IntEnum

import networkx
import numpy as np

Verb = IntEnum(
    "Verb",
    "MOV ADD SUB MUL MAD MULHI MULHI64 DIV REM AND OR XOR NOT NEG ABS MIN MAX SHL SHR BFE BFI "
    "PRMT SELP EQ NE LT LE GT GE LD ST ATOMIC_ADD ATOMIC_MIN BRA BAR WARP_BAR SHFL",
)
SYNONYMS = {"cvt": "mov", "cvta": "mov", "ret": "bra", "barrier": "bar"}
SYNONYMS |= {"lo": "lt", "ls": "le", "hi": "gt", "hs": "ge"}

# Local and shared memory have these addresses, so converting to a generic one changes nothing.
LOCAL, SHARED, GLOBAL = 1 << 16, 1 << 20, 1 << 21

# Operands are numbers of registers. Constants and parameters have registers too.
FIELDS = ["verb", "guard", "unless", "result", "a", "b", "c", "offset", "target", "rejoin"]
FIELDS += ["bits", "signed", "result_bits", "result_signed"]
INSTRUCTION = np.dtype([(name, np.int64) for name in FIELDS])

STATEMENT = re.compile(r"(?:@(!?)(%\w+)\s+)?([a-z][\w.]*)\s*(.*);")
SHARED_ARRAY = re.compile(r"\.shared \.align \d+ \.b8 (\w+)\[(\d*)\]")


class Program:
    """The one kernel of some PTX."""

    def __init__(self, ptx):
        self.registers = {"0": 0, "1": 1}
        self.frame = sum(map(int, re.findall(r"\.local .*__local_depot0\[(\d+)\]", ptx)))
        self.symbols, self.static_shared = {"__local_depot0": LOCAL}, 0
        # The array without a size comes last, and takes what the launch gives.
        for name, size in sorted(SHARED_ARRAY.findall(ptx), key=lambda array: not array[1]):
            self.symbols[name] = SHARED + self.static_shared
            self.static_shared += -(-int(size or 0) // 16) * 16

        statements, labels, self.lines, self.sources = _statements(ptx)
        self.text = [statement[0] for statement in statements]
        self.code = np.zeros(len(statements), INSTRUCTION)
        for instruction, statement in zip(self.code, statements, strict=True):
            self._decode(instruction, labels, *statement.groups())
        self.code["rejoin"] = _rejoining_points(self.code)
        # The hardware has only 32-bit integer units.
        self.weights = np.array([1 + each[3].endswith("64") for each in statements])

    def constants(self):
        """The registers that hold a number or an address from the start, and their values."""
        for name, register in self.registers.items():
            if name in self.symbols:
                yield register, self.symbols[name]
            elif re.match(r"-?\d", name):
                yield register, (int(name.rstrip("U"), 0) + 2**63) % 2**64 - 2**63

    def register(self, name):
        return self.registers.setdefault(re.sub(r".*_param_", "param_", name), len(self.registers))

    def _decode(self, instruction, labels, unless, guard, name, text):
        verb, *modifiers = name.split(".")
        operands = re.split(r",\s*", text)
        kinds = [kind for kind in modifiers if re.fullmatch(r"[bsu]\d+|pred", kind)] or ["b64"]
        instruction["guard"], instruction["unless"] = self.register(guard or "1"), bool(unless)
        instruction["bits"], instruction["signed"] = _kind(kinds[-1])
        instruction["result_bits"], instruction["result_signed"] = _kind(kinds[0])
        instruction["result_bits"] *= 2 if "wide" in modifiers else 1
        if name == "shfl.sync.bfly.b32":
            # Its second result, whether the other lane exists, is always true and never used.
            instruction["verb"] = Verb.SHFL
            operands = [operands[0].partition("|")[0], *operands[1:4]]
        elif name == "bar.warp.sync" and text.strip() == "-1":
            instruction["verb"] = Verb.WARP_BAR
        else:
            instruction["verb"] = _verb(verb, modifiers, text)
        if instruction["verb"] == Verb.BRA:
            instruction["target"] = labels[text] if text else len(self.code)
        elif instruction["verb"] not in (Verb.BAR, Verb.WARP_BAR):
            operands = ["nowhere", *operands] if verb in ("st", "red") else operands
            if operands[1].startswith("["):
                operands[1], _, offset = operands[1].strip("[]").partition("+")
                instruction["offset"] = int(offset or 0)
            if verb in ("bfe", "bfi"):  # The field's start and length share one operand.
                operands[-2:] = [str(int(operands[-2]) << 8 | int(operands[-1]))]
            for field, operand in zip(("result", "a", "b", "c"), operands, strict=False):
                instruction[field] = self.register(operand)


def _kind(name):
    return (1, False) if name == "pred" else (int(name[1:]), name[0] == "s")


def _verb(verb, modifiers, operands):
    name = verb
    if verb == "setp" and len(modifiers) == 2:
        name = modifiers[0]
    elif verb == "ld" and "param" in modifiers:
        name = "mov"
    elif verb in ("atom", "red"):
        name = f"atomic_{modifiers[-2]}"
    elif "hi" in modifiers:
        name = f"{verb}hi" + {"32": "", "64": "64"}.get(modifiers[-1][1:], "?")
    name = SYNONYMS.get(name, name).upper()
    odd = any(re.fullmatch(r"f\d+|v\d|sat|cc|warp", modifier) for modifier in modifiers)
    if odd or name not in Verb.__members__.keys() - {"SHFL"} or re.search(r"[{|!]", operands):
        raise NotImplementedError(f"{'.'.join([verb, *modifiers])} {operands}")
    return Verb[name]


def _statements(ptx):
    """The kernel's instructions, its labels, and each instruction's line in PTX and in Python."""
    files = dict(re.findall(r'\.file\s+(\d+) "(.*?)"', ptx))
    statements, labels, lines, sources, source = [], {}, [], [], None
    entry = ptx.count("\n", 0, ptx.index(".entry"))
    for number, whole in enumerate(ptx.split("\n")[entry:], entry + 1):
        line = whole.partition("//")[0].strip()
        if whole == "}":
            break
        if place := re.match(r"\.loc\s+(\d+) ([1-9]\d*)", line):
            source = files[place[1]], int(place[2])
        elif line.endswith(":"):
            labels[line[:-1]] = len(statements)
        elif statement := STATEMENT.fullmatch(line):
            statements.append(statement)
            lines.append(number)
            sources.append(source)
    return statements, labels, lines, sources


def _rejoining_points(code):
    """Lanes that part at a branch meet again at the first instruction that all paths pass."""
    backwards = networkx.DiGraph()
    for at, instruction in enumerate(code):
        branches = instruction["verb"] == Verb.BRA
        if branches:
            backwards.add_edge(int(instruction["target"]), at)
        if not branches or instruction["guard"] != 1:
            backwards.add_edge(at + 1, at)
    dominators = networkx.immediate_dominators(backwards, len(code))
    return [dominators.get(at, len(code)) for at in range(len(code))]
