/* A command line on serial channel A. */
#include "chip.h"

static const char motto[] = "Carried from flash to SRAM by DMA";

char copy[sizeof motto];
const char *prompt = "340> ";
unsigned commands;

static void print(const char *text) {
  for (; *text; text++) {
    if (*text == '\n') put_char('\r');
    put_char(*text);
  }
}

static void print_number(unsigned n) {
  if (n >= 10) print_number(n / 10);
  put_char('0' + n % 10);
}

static void read_line(char *line, int size) {
  static int previous;
  for (int length = 0;;) {
    int c = get_char();
    int after_return = previous == '\r';
    previous = c;
    if (c == '\r' || (c == '\n' && !after_return)) {
      line[length] = 0;
      print("\n");
      return;
    }
    if ((c == '\b' || c == 0x7f) && length > 0) {
      length--;
      print("\b \b");
    } else if (c >= ' ' && c < 0x7f && length < size - 1) {
      put_char(line[length++] = c);
    }
  }
}

/* What follows the command, or null if the line holds another. */
static const char *match(const char *line, const char *command) {
  while (*command)
    if (*line++ != *command++) return 0;
  return *line == ' ' ? line + 1 : *line ? 0 : line;
}

static void wait_command(const char *digits) {
  unsigned ms = 0;
  while (*digits >= '0' && *digits <= '9' && ms <= 1000) ms = ms * 10 + *digits++ - '0';
  if (*digits || ms < 1 || ms > 1000) {
    print("Give 1 to 1000 milliseconds\n");
    return;
  }
  unsigned start = ticks;
  wait_ms(ms);
  print_number(ticks - start);
  print(" ticks passed\n");
}

static void copy_command(void) {
  int done = dma_copy(copy, motto, sizeof motto) & 0x40;
  print(done ? copy : "The copy failed");
  print("\n");
}

static void run_command(const char *line) {
  const char *rest;
  commands++;
  if (match(line, "ticks")) {
    print_number(ticks);
    print("\n");
  } else if ((rest = match(line, "wait"))) {
    wait_command(rest);
  } else if (match(line, "copy")) {
    copy_command();
  } else if (match(line, "hang")) {
    hang();
  } else if (*line) {
    print("Commands: ticks, wait MS, copy, hang\n");
  }
}

int main(void) {
  char line[40];
  chip_start();
  print("MC68340 ROM shell\n");
  for (;;) {
    print(prompt);
    read_line(line, sizeof line);
    run_command(line);
  }
}
