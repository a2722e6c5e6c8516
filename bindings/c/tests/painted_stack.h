// Measures the stack that a function takes, by running it as a user-level thread on painted memory.

#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

static size_t stack_taken_by(void (*function)(void)) {
    enum { PAINT = 0xA5 };
    static unsigned char stack[1 << 20];
    ucontext_t caller, callee;
    memset(stack, PAINT, sizeof stack);
    if (getcontext(&callee) != 0) abort();
    callee.uc_stack.ss_sp = stack;
    callee.uc_stack.ss_size = sizeof stack;
    callee.uc_link = &caller;
    makecontext(&callee, function, 0);
    if (swapcontext(&caller, &callee) != 0) abort();
    size_t untouched = 0;
    while (untouched < sizeof stack && stack[untouched] == PAINT) untouched++;
    return sizeof stack - untouched;
}
