/*
 * Hailstone numbers: halve an even number, or triple an odd one and add 1, until it falls to 1.
 * This prints each start below LIMIT that flies for longer than any before it, then exits with status 0.
 */
#include "board.h"

#define LIMIT 1000

struct flight {
    unsigned start;
    unsigned steps;
    unsigned peak;
};

struct flight best;     /* the longest flight so far */
unsigned records;       /* how often `best` has been beaten */

unsigned next(unsigned height)
{
    if (height % 2 == 0)
        return height / 2;
    return 3 * height + 1;
}

void fly(struct flight *flight, unsigned start)
{
    unsigned height = start;

    flight->start = start;
    flight->steps = 0;
    flight->peak = start;
    while (height != 1) {
        height = next(height);
        flight->steps++;
        if (height > flight->peak)
            flight->peak = height;
    }
}

void report(const struct flight *flight)
{
    print_number(flight->start);
    print(" lands after ");
    print_number(flight->steps);
    print(" steps, from a peak of ");
    print_number(flight->peak);
    print("\r\n");
}

int main(void)
{
    struct flight flight;

    board_init();
    print("Hailstones on the MC68340\r\n");

    for (unsigned start = 2; start < LIMIT; start++) {
        fly(&flight, start);
        if (flight.steps > best.steps) {
            best = flight;
            records++;
            report(&best);
            wait_for_tick();
        }
    }

    print("The longest flight starts at ");
    print_number(best.start);
    print("\r\n");
    flush();
    return 0;
}
