// Starts a program on qemu's Cortex-M boards. It prints and exits through
// semihosting, so its status is qemu's.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

extern "C" {

extern char stack_top[];
void initialise_monitor_handles();
void __libc_init_array();
int Main() asm("main");

// What the compiler's own start files would define.
void* __dso_handle;
void _init() {}
void _fini() {}

void Reset() {
  // Switches on the floating-point unit, and with it Helium.
  *reinterpret_cast<volatile std::uint32_t*>(0xE000ED88) = 0xF << 20;
  asm volatile("dsb\n isb" ::: "memory");
  initialise_monitor_handles();
  __libc_init_array();
  std::exit(Main());
}

static void Fault() {
  std::puts("FAILED with a fault of the processor");
  std::exit(2);
}

struct Vectors {
  void* stack;
  void (*handlers[3])();
};
__attribute__((section(".vectors"), used))
const Vectors vectors = {stack_top, {Reset, Fault, Fault}};
}
