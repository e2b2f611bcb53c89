"""Carries GDB's backtraces through CPU32 exception frames, into the code that was interrupted.

    (gdb) source unwind.py

GDB takes a handler for an ordinary function, and so reads the stacked SR as half of a return address. This script
needs no unwind information. It follows the code from each vector, counting pushes and pops, until it comes to pc.
That gives the place of the exception frame, and of the registers that the handler has saved. It needs GDB 11 or later.
"""

import re
import struct
from collections import namedtuple

import gdb
from gdb.FrameDecorator import FrameDecorator
from gdb.unwinder import Unwinder, register_unwinder

GENERAL = "d0 d1 d2 d3 d4 d5 d6 d7 a0 a1 a2 a3 a4 a5 fp sp".split()
FRAME_BYTES = {0x0: 8, 0x2: 12, 0xC: 24}
SUPERVISOR = 0x2000
RTS = 0x4E75
VECTORS = 256
MAX_INSTRUCTIONS = 4000
MAX_CASES = 1024
NEAR = 0x1000
ADDRESS_MASK = 0xFFFFFFFF

# GDB ends a backtrace at a caller whose frame lies below its callee's, as a user stack may. Frames there are given
# this much more. GDB compares all 64 bits, but uses only 32 to find variables.
LIFT = 1 << 32

# Offsets from the stack pointer at entry, or None where unknown. `saved` maps register names to such offsets.
State = namedtuple("State", "sp fp saved")
FrameId = namedtuple("FrameId", "sp pc")


def read(address, layout):
    return struct.unpack(layout, gdb.selected_inferior().read_memory(address & ADDRESS_MASK, struct.calcsize(layout)))


def signature(address):
    try:
        return read(address, ">Q")
    except gdb.MemoryError:
        return None


# Following code. Instructions are in the MIT syntax that GDB prints.


def register_list(text):
    """The names in "%d0-%d2/%a0", or none if it is not a list of registers."""
    names = []
    for part in text.replace("%", "").split("/"):
        ends = part.split("-")
        if not all(end in GENERAL for end in ends):
            return []
        names += GENERAL[GENERAL.index(ends[0]) : GENERAL.index(ends[-1]) + 1]
    return names


def stack_offset(state, operand):
    """Where "%sp@", "%sp@(8)" or "%fp@(-8)" points."""
    match = re.fullmatch(r"%(sp|fp)@(?:\((-?\d+)\))?", operand)
    base = getattr(state, match[1]) if match else None
    return None if base is None else base + int(match[2] or 0)


def moved(state, sp):
    """Registers that were saved below the new stack pointer have been restored."""
    saved = {name: at for name, at in state.saved.items() if sp is None or at >= sp}
    return State(sp, state.fp if "fp" in saved else None, saved)


def pushed(state, count):
    return state if state.sp is None else moved(state, state.sp - count)


def saving(state, names, at):
    """Only a register's first copy can be the caller's value."""
    if at is None:
        return state
    return state._replace(saved={**{name: at + 4 * n for n, name in enumerate(names)}, **state.saved})


def execute(state, mnemonic, operands):
    source, target = (operands[0], operands[-1]) if operands else ("", "")
    if mnemonic == "pea":
        return pushed(state, 4)
    if mnemonic.startswith("link"):
        state = pushed(state, 4)
        state = saving(state, register_list(source), state.sp)
        return pushed(state._replace(fp=state.sp) if source == "%fp" else state, -int(target[1:]))
    if mnemonic == "unlk":
        return moved(state, state.fp + 4 if source == "%fp" and state.fp is not None else None)
    if target == "%sp" and not mnemonic.startswith(("cmp", "tst")):
        if mnemonic.startswith(("add", "sub")) and source.startswith("#"):
            return pushed(state, int(source[1:]) * (1 if mnemonic.startswith("sub") else -1))
        return moved(state, stack_offset(state, source) if mnemonic == "lea" else None)
    if (mnemonic, source, target) == ("moveal", "%sp", "%fp"):
        return state._replace(fp=state.sp)

    # A byte on the stack takes a word.
    size = 4 if mnemonic.endswith("l") else 2
    stored = register_list(source) if mnemonic in ("movel", "moveml") else []
    if mnemonic.startswith("movem"):
        size *= len(register_list(source) or register_list(target))
    if "%sp@+" in operands:
        state = pushed(state, -size)
    if "%sp@-" in operands:
        state = pushed(state, size)
        return saving(state, stored, state.sp)
    return saving(state, stored, stack_offset(state, target)) if mnemonic == "moveml" else state


def switch_cases(table):
    """GCC puts a switch's table of offsets straight after its jump, and the cases after that."""
    cases = []
    while len(cases) < MAX_CASES and table + 2 * len(cases) < min((c for c in cases if c > table), default=LIFT):
        cases.append(table + read(table + 2 * len(cases), ">h")[0])
    return cases


def successors(mnemonic, operands, following):
    target = operands[-1] if operands else ""
    direct = re.fullmatch(r"(?:%pc@\()?(0x[0-9a-f]+)\)?", target)
    taken = [int(direct[1], 16) & ADDRESS_MASK] if direct else []
    if mnemonic == "jmp" and target.startswith("%pc@(0x{:x},".format(following)):
        return switch_cases(following)
    if re.fullmatch(r"jmp|bra[swl]", mnemonic):
        return taken
    if re.fullmatch(r"b(hi|ls|cc|cs|ne|eq|vc|vs|pl|mi|ge|lt|gt|le)[swl]|db\w+", mnemonic):
        return taken + [following]
    zeros = mnemonic == "orib" and operands == ["#0", "%d0"]
    return [] if zeros or re.fullmatch(r"rt[desr]|illegal|\.short", mnemonic) else [following]


def follow(architecture, entry):
    """The state before each instruction that can be reached from `entry` without a call."""
    states = {}
    work = [(entry, State(0, None, {}))]
    while work and len(states) < MAX_INSTRUCTIONS:
        address, state = work.pop()
        if address in states or address % 2:
            continue
        states[address] = state
        try:
            (instruction,) = architecture.disassemble(address)
            mnemonic, _, text = re.sub(r" <.*>", "", instruction["asm"]).partition(" ")
            operands = re.findall(r"(?:[^,(]|\([^)]*\))+", text)
            after = execute(state, mnemonic, operands)
            work += [(to, after) for to in successors(mnemonic, operands, address + instruction["length"])]
        except gdb.MemoryError:
            continue
    return states


def function_start(pc):
    """Also for assembly language, where it is the nearest label."""
    block = gdb.block_for_pc(pc)
    if block and block.function:
        while block.superblock.function:
            block = block.superblock
        return block.start
    match = re.match(r".+?(?: \+ (\d+))? in section ", gdb.execute("info symbol {}".format(pc), to_string=True))
    return pc - int(match[1] or 0) if match else None


# Unwinding


class ExceptionUnwinder(Unwinder):
    def __init__(self):
        super().__init__("cpu32-exceptions")
        self.followed = {}
        # By stack pointer and pc: the frames that an exception came in, and the frames that need LIFT.
        self.interrupted = {}
        self.lifted = set()
        for event in (gdb.events.new_objfile, gdb.events.memory_changed):
            event.connect(lambda _: self.followed.clear())

    def __call__(self, frame):
        if not frame.architecture().name().startswith("m68k"):
            return None
        try:
            here = (self.number(frame, "sp"), self.number(frame, "pc"))
            if frame.level() == 0:
                self.interrupted.clear()
                self.lifted.clear()
            return self.unwind_handler(frame, here) or self.unwind_function(frame, here)
        except (RuntimeError, ValueError):
            # A register or some memory cannot be read, as in a trace frame. GDB may still manage.
            return None

    @staticmethod
    def number(frame, name):
        return int(frame.read_register(name)) & ADDRESS_MASK

    def locate(self, frame, entry, pc):
        """The stack pointer as it was at `entry`, and the registers saved since, if `entry` leads to `pc`."""
        # Firmware may copy a handler into RAM after its vector is set. Looking at each one every time would be slow.
        if entry not in self.followed or (abs(pc - entry) < NEAR and self.followed[entry][0] != signature(entry)):
            self.followed[entry] = (signature(entry), follow(frame.architecture(), entry))
        state = self.followed[entry][1].get(pc)
        if state is None or (state.sp is None and state.fp is None):
            return None, {}
        base = self.number(frame, "sp") - state.sp if state.fp is None else self.number(frame, "fp") - state.fp
        return base, {name: read(base + at, ">I")[0] for name, at in state.saved.items()}

    def unwind_handler(self, frame, here):
        pc = here[1]
        if not self.number(frame, "ps") & SUPERVISOR:
            return None
        handlers = read(self.number(frame, "vbr"), ">{}I".format(VECTORS))
        for handler in set(handlers[2:]) - {0}:
            base, saved = self.locate(frame, handler, pc)
            if base is None:
                continue
            sr, return_pc, format_word = read(base, ">HIH")
            size, vector = FRAME_BYTES.get(format_word >> 12), (format_word & 0xFFF) >> 2
            # Handlers may share code, and the frame itself says which one this is.
            if size is None or vector >= VECTORS or handlers[vector] != handler:
                continue
            sp = base + size if sr & SUPERVISOR else self.number(frame, "usp")
            self.interrupted[sp, return_pc] = (vector, self.culprit(base, size, vector, return_pc))
            if sp < base:
                self.lifted.add((sp, return_pc))
            # GCC's unwind information puts a frame's base above one return address, and locals are found from it.
            return self.caller(frame, FrameId(base + 4, handler), {**saved, "sp": sp, "pc": return_pc, "ps": sr})
        return None

    @staticmethod
    def culprit(base, size, vector, return_pc):
        """The instruction that caused the exception, or that an interrupt came before."""
        if size > FRAME_BYTES[0x0]:
            return read(base + (0x10 if size == FRAME_BYTES[0xC] else 0x08), ">I")[0]
        return return_pc - 2 if 32 <= vector < 48 else return_pc

    def unwind_function(self, frame, here):
        """An ordinary function, where GDB would go wrong.

        GDB looks up every caller at pc - 1, which is too early for code that was interrupted. And GCC's unwind
        information does not cover the RTS that follows an UNLK.
        """
        pc = here[1]
        exact = here in self.interrupted or (frame.level() == 0 and read(pc, ">H")[0] == RTS)
        if not exact and here not in self.lifted:
            return None
        start = function_start(pc if exact else pc - 1)
        base, saved = (None, {}) if start is None else self.locate(frame, start, pc)
        if base is None:
            return None
        caller = {**saved, "sp": base + 4, "pc": read(base, ">I")[0]}
        lift = LIFT if here in self.lifted else 0
        if lift:
            self.lifted.add((caller["sp"], caller["pc"]))
        return self.caller(frame, FrameId(base + 4 + lift, start), caller)

    @staticmethod
    def caller(frame, frame_id, changed):
        wide = gdb.lookup_type("unsigned long long")
        info = frame.create_unwind_info(FrameId(*(gdb.Value(part).cast(wide) for part in frame_id)))
        aliases = {"sr": "ps", "a6": "fp", "a7": "sp"}
        for register in frame.architecture().registers():
            value = frame.read_register(register)
            name = aliases.get(register.name, register.name)
            if name in changed:
                value = gdb.Value(struct.pack(">I", changed[name] & ADDRESS_MASK), value.type)
            if value.type.sizeof == 4 and not value.is_optimized_out:
                info.add_saved_register(register, value)
        return info


# Showing


class UnnamedFrame(FrameDecorator):
    """Once there is a filter, GDB leaves a blank for code with no symbol."""

    def function(self):
        return "??"


class InterruptedFrame(FrameDecorator):
    """Names the exception, and shows the line of the instruction that it came in, which pc - 1 may not be."""

    def __init__(self, base, vector, instruction):
        super().__init__(base)
        self.vector = vector
        self.instruction = instruction
        self.source = gdb.find_pc_line(instruction)
        self.elsewhere = function_start(instruction) != function_start(base.inferior_frame().pc() - 1)

    def function(self):
        name = super().function()
        if self.elsewhere or not isinstance(name, str):
            text = gdb.execute("info symbol {}".format(self.instruction), to_string=True)
            name = text.split()[0] if " in section " in text else "??"
        return "{} [vector {}]".format(name, self.vector)

    def filename(self):
        return self.source.symtab.filename if self.source.symtab else None

    def line(self):
        return self.source.line or None

    def frame_args(self):
        return None if self.elsewhere else super().frame_args()


class InterruptedFrameFilter:
    name = "cpu32-exceptions"
    priority = 100
    enabled = True

    def __init__(self, unwinder):
        self.unwinder = unwinder

    def filter(self, frames):
        return map(self.decorate, frames)

    def decorate(self, decorator):
        frame = decorator.inferior_frame()
        newer = frame.newer()
        if newer is not None and newer.type() != gdb.INLINE_FRAME and self.unwinder.interrupted:
            exception = self.unwinder.interrupted.get((self.unwinder.number(frame, "sp"), frame.pc()))
            if exception:
                return InterruptedFrame(decorator, *exception)
        return UnnamedFrame(decorator) if frame.name() is None and frame.type() == gdb.NORMAL_FRAME else decorator


def install():
    unwinder = ExceptionUnwinder()
    register_unwinder(None, unwinder, replace=True)
    gdb.frame_filters[InterruptedFrameFilter.name] = InterruptedFrameFilter(unwinder)
    gdb.invalidate_cached_frames()


install()
