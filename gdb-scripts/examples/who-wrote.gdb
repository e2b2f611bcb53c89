# Runs backwards to the instruction or DMA transfer that last changed a variable.
#
#   gdb-multiarch -batch firmware.elf -ex 'target remote | mc68340-gdbserver - firmware.elf' \
#     -x who-wrote.gdb -ex 'tbreak flush' -ex continue -ex 'who-wrote records'

define who-wrote
  watch -location $arg0
  reverse-continue
  delete $bpnum
  monitor why
  backtrace 10
end
document who-wrote
Run backwards to the last change of a variable, and say who made it: who-wrote EXPRESSION.
end
