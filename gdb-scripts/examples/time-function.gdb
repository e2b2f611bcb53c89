# Counts the clocks of a function's next call, from its first instruction until it has returned. That includes
# any interrupts taken meanwhile.
#
#   gdb-multiarch -batch firmware.elf -ex 'target remote | mc68340-gdbserver - firmware.elf' \
#     -x time-function.gdb -ex 'time-function fly'

define time-function
  # The star keeps GDB from skipping the prologue.
  tbreak *$arg0
  continue
  monitor cycles
  # The stack pointer tells this call's return from that of a recursive one.
  set $_entry_sp = (unsigned) $sp
  tbreak *(*(unsigned *) $sp) if (unsigned) $sp > $_entry_sp
  continue
  monitor cycles
end
document time-function
Run to a function and count the clocks that it takes: time-function NAME.
end
