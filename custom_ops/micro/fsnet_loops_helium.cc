// The inner loops for Helium, as in a Cortex-M55 or M85.
#include "fsnet_loops.h"

#ifdef FSNET_LOOPS_HELIUM

#include <stddef.h>
#include <string.h>

namespace fsnet {
namespace micro {
namespace {

// The assembly below reads these fields by their places.
static_assert(offsetof(Multiplication, pixels) == 4 &&
                  offsetof(Multiplication, depth) == 8 &&
                  offsetof(Multiplication, rows) == 16 &&
                  offsetof(Multiplication, row_bytes) == 20 &&
                  offsetof(Multiplication, row_count) == 24 &&
                  offsetof(Multiplication, products) == 28 &&
                  offsetof(Multiplication, pitch) == 32,
              "Multiplication has changed");

// clang-format off

// Each loads 16 codes. A byte of two 4-bit codes is widened and shifted left,
// which leaves the later code right and the earlier one 16 times too large.
// q3 shifts every other byte back.
#define FSNET_READ_8(Q, ROW) "vldrb.u8 " Q ", [" ROW "], #16\n"
#define FSNET_READ_4(Q, ROW)                                                   \
  "vldrb.s16 " Q ", [" ROW "], #8\n"                                           \
  "vshl.i16 " Q ", " Q ", #4\n"                                                \
  "vshl.s8 " Q ", " Q ", q3\n"

// DOT is vmladav for a row's first 16 channels, and vmladava for the others.
#define FSNET_ONE_ROW(DOT, SUM)                                                \
  "vldrb.u8 q2, [r1], #16\n" DOT ".s8 " SUM ", q0, q2\n"
#define FSNET_TWO_ROWS(DOT, SUM, OTHER)                                        \
  FSNET_ONE_ROW(DOT, SUM) DOT ".s8 " OTHER ", q1, q2\n"
#define FSNET_PAIR_STEP(READ, DOT)                                             \
  READ("q0", "r3") READ("q1", "r5")                                            \
  FSNET_TWO_ROWS(DOT, "r0", "r8") FSNET_TWO_ROWS(DOT, "r2", "r10")             \
  FSNET_TWO_ROWS(DOT, "r4", "r12") FSNET_TWO_ROWS(DOT, "r6", "lr")
#define FSNET_ROW_STEP(READ, DOT)                                              \
  READ("q0", "r3")                                                             \
  FSNET_ONE_ROW(DOT, "r0") FSNET_ONE_ROW(DOT, "r2")                            \
  FSNET_ONE_ROW(DOT, "r4") FSNET_ONE_ROW(DOT, "r6")

// Two rows times one quad. Sums must be in even registers, and these are all
// eight, which no compiler manages. r1 is the quad, r3 and r5 the rows, r7 the
// products, r9 the steps left and r11 the rows left.
// The stack has: 0 the quad, 4 the steps, 8 the pitch in bytes, 12 the gap
// between pairs of rows, 16 the pixels that are done, 20 the task.
#define FSNET_MULTIPLY(READ, PACKED)                                           \
  asm("push {r0, r4-r11, lr}\n"                                                \
      "sub sp, #20\n"                                                          \
      "vmov.i16 q3, #0xFC\n"                                                   \
      "ldr r2, [r0, #8]\n"                                                     \
      "ldr r3, [r0, #20]\n"                                                    \
      "ldr r4, [r0, #32]\n"                                                    \
      "lsls r3, #1\n"                                                          \
      "sub r5, r3, r2, lsr #" PACKED "\n"                                      \
      "lsls r4, #2\n"                                                          \
      "lsrs r2, #4\n"                                                          \
      "ldr r1, [r0]\n"                                                         \
      "stm sp, {r1, r2, r4, r5}\n"                                             \
      "movs r2, #0\n"                                                          \
  "1:  str r2, [sp, #16]\n"                                                    \
      "ldrd r3, r5, [r0, #16]\n"                                               \
      "add r5, r3\n"                                                           \
      "ldrd r11, r7, [r0, #24]\n"                                              \
      "add r7, r7, r2, lsl #2\n"                                               \
      "subs r11, #2\n"                                                         \
      "blt 5f\n"                                                               \
  "2:  ldrd r1, r9, [sp]\n"                                                    \
      FSNET_PAIR_STEP(READ, "vmladav")                                         \
      "subs r9, #1\n"                                                          \
      "beq 4f\n"                                                               \
  "3:\n"                                                                       \
      FSNET_PAIR_STEP(READ, "vmladava")                                        \
      "subs r9, #1\n"                                                          \
      "bne 3b\n"                                                               \
  "4:  stm r7, {r0, r2, r4, r6}\n"                                             \
      "ldrd r0, r2, [sp, #8]\n"                                                \
      "add r7, r0\n"                                                           \
      "stm r7, {r8, r10, r12, lr}\n"                                           \
      "add r7, r0\n"                                                           \
      "add r3, r2\n"                                                           \
      "add r5, r2\n"                                                           \
      "subs r11, #2\n"                                                         \
      "bge 2b\n"                                                               \
  "5:  tst r11, #1\n"                                                          \
      "beq 8f\n"                                                               \
      "ldrd r1, lr, [sp]\n"                                                    \
      FSNET_ROW_STEP(READ, "vmladav")                                          \
      "sub lr, #1\n"                                                           \
      "wls lr, lr, 7f\n"                                                       \
  "6:\n"                                                                       \
      FSNET_ROW_STEP(READ, "vmladava")                                         \
      "le lr, 6b\n"                                                            \
  "7:  stm r7, {r0, r2, r4, r6}\n"                                             \
  "8:  str r1, [sp]\n"                                                         \
      "ldrd r2, r0, [sp, #16]\n"                                               \
      "ldr r3, [r0, #4]\n"                                                     \
      "adds r2, #4\n"                                                          \
      "cmp r2, r3\n"                                                           \
      "bne 1b\n"                                                               \
      "add sp, #24\n"                                                          \
      "pop {r4-r11, pc}\n")

__attribute__((naked, noinline)) void MultiplyQuads8(const Multiplication*) {
  FSNET_MULTIPLY(FSNET_READ_8, "0");
}

__attribute__((naked, noinline)) void MultiplyQuads4(const Multiplication*) {
  FSNET_MULTIPLY(FSNET_READ_4, "1");
}

// One pixel times four rows, r2, r3, r5 and r7. Rows past the last one repeat
// it, and their products are not stored. r9 is the task, r11 the rows left,
// and r12 the products.
#define FSNET_PIXEL_ROW(READ, DOT, SUM, ROW)                                   \
  READ("q0", ROW) DOT ".s8 " SUM ", q0, q2\n"
#define FSNET_PIXEL_STEP(READ, DOT)                                            \
  "vldrb.u8 q2, [r1], #64\n"                                                   \
  FSNET_PIXEL_ROW(READ, DOT, "r4", "r2") FSNET_PIXEL_ROW(READ, DOT, "r6", "r3")\
  FSNET_PIXEL_ROW(READ, DOT, "r8", "r5") FSNET_PIXEL_ROW(READ, DOT, "r10", "r7")
#define FSNET_NEXT_ROW(ROW, BEFORE, INDEX)                                     \
  "cmp r11, #" INDEX "\n  ite gt\n"                                            \
  "addgt " ROW ", " BEFORE ", r4\n  movle " ROW ", " BEFORE "\n"
#define FSNET_STORE(SUM)                                                       \
  "str " SUM ", [r12]\n  add r12, r12, r1, lsl #2\n  subs r11, #1\n"
#define FSNET_MULTIPLY_PIXEL(READ)                                             \
  asm("push {r4-r11, lr}\n"                                                    \
      "vmov.i16 q3, #0xFC\n"                                                   \
      "mov r9, r0\n"                                                           \
      "ldr r0, [r9, #16]\n"                                                    \
      "ldrd r11, r12, [r9, #24]\n"                                             \
  "1:  ldr r4, [r9, #20]\n"                                                    \
      "mov r2, r0\n"                                                           \
      "add r0, r0, r4, lsl #2\n"                                               \
      "add r3, r2, r4\n"                                                       \
      "add r5, r3, r4\n"                                                       \
      "add r7, r5, r4\n"                                                       \
      "cmp r11, #4\n"                                                          \
      "bge 2f\n"                                                               \
      FSNET_NEXT_ROW("r3", "r2", "1") FSNET_NEXT_ROW("r5", "r3", "2")          \
      "mov r7, r5\n"                                                           \
  "2:  ldm r9, {r1, r4, r6}\n"                                                 \
      "rsb lr, r4, r6, lsr #4\n"                                               \
      FSNET_PIXEL_STEP(READ, "vmladav")                                        \
      "wls lr, lr, 4f\n"                                                       \
  "3:\n"                                                                       \
      FSNET_PIXEL_STEP(READ, "vmladava")                                       \
      "le lr, 3b\n"                                                            \
  "4:  ldr r1, [r9, #32]\n"                                                    \
      FSNET_STORE("r4") "beq 5f\n" FSNET_STORE("r6") "beq 5f\n"                \
      FSNET_STORE("r8") "beq 5f\n" FSNET_STORE("r10") "bne 1b\n"               \
  "5:  pop {r4-r11, pc}\n")

__attribute__((naked, noinline)) void MultiplyPixel8(const Multiplication*) {
  FSNET_MULTIPLY_PIXEL(FSNET_READ_8);
}

__attribute__((naked, noinline)) void MultiplyPixel4(const Multiplication*) {
  FSNET_MULTIPLY_PIXEL(FSNET_READ_4);
}

// The other loops are assembly because GCC 12 makes neither loops without
// overhead nor loads that advance their pointer from intrinsics.
#define FSNET_TERM(NAME)                                                       \
  "vldrw.u32 q1, [%[" NAME "]], #16\n  vadd.i32 q0, q0, q1\n"
#define FSNET_ADD(TERMS)                                                       \
  asm volatile(                                                                \
      "dls lr, %[vectors]\n"                                                   \
  "1:  vldrw.u32 q0, [%[a]], #16\n"                                            \
      TERMS                                                                    \
      "vstrw.32 q0, [%[sums]], #16\n"                                          \
      "le lr, 1b\n"                                                            \
      : [a] "+r"(a), [b] "+r"(b), [c] "+r"(c), [d] "+r"(d), [sums] "+r"(sums)  \
      : [vectors] "r"((count + 3) >> 2)                                        \
      : "q0", "q1", "lr", "memory")

// Finish reads these three by their places.
static_assert(offsetof(Layer, output_min) == offsetof(Layer, output_zero_point) + 4 &&
                  offsetof(Layer, output_max) == offsetof(Layer, output_min) + 4,
              "Layer has changed");

// Whether four filters' shifts are negative, as nearly all are.
bool AllShiftRight(const uint8_t* shifts_and_signs) {
  uint32_t four;
  memcpy(&four, shifts_and_signs, sizeof four);
  return !(((four & 0x3F3F3F3F) + 0x21212121) & 0x40404040);
}

}  // namespace

void Add(const int32_t* const* terms, int term_count, int count,
         int32_t* sums) {
  const int32_t *a = terms[0], *b = a, *c = a, *d = a;
  if (term_count == 4) {
    b = terms[1], c = terms[2], d = terms[3];
    FSNET_ADD(FSNET_TERM("b") FSNET_TERM("c") FSNET_TERM("d"));
  } else if (term_count == 3) {
    b = terms[1], c = terms[2];
    FSNET_ADD(FSNET_TERM("b") FSNET_TERM("c"));
  } else if (term_count == 2) {
    b = terms[1];
    FSNET_ADD(FSNET_TERM("b"));
  } else {
    FSNET_ADD("");
  }
}

void Stage(const int8_t* pixels, int step, int count, int depth, Staged* staged,
           int first) {
  const int padded = PadDepth(depth);
  const int whole = padded / kDepthStep - 1;
  const int rest = depth - whole * kDepthStep;
  for (int p = first; p < first + count; ++p, pixels += step) {
    const int8_t* from = pixels;
    Staged* to = StagedPixel(staged, p, padded);
    asm volatile(
        "wls lr, %[whole], 2f\n"
    "1:  vldrb.u8 q0, [%[from]], #16\n"
        "vstrb.8 q0, [%[to]], #64\n"
        "le lr, 1b\n"
    "2:  vctp.8 %[rest]\n"
        "vpst\n"
        "vldrbt.u8 q0, [%[from]]\n"
        "vstrb.8 q0, [%[to]]\n"
        : [from] "+r"(from), [to] "+r"(to)
        : [whole] "r"(whole), [rest] "r"(rest)
        : "q0", "lr", "memory");
  }
}

void FillRows(const int32_t* values, int rows, int columns, int pitch,
              int32_t* to) {
  for (const int32_t* end = values + rows; values != end; to += pitch) {
    int32_t* place = to;
    asm volatile(
        "dlstp.32 lr, %[columns]\n"
    "1:  vdup.32 q0, %[value]\n"
        "vstrw.32 q0, [%[place]], #16\n"
        "letp lr, 1b\n"
        : [place] "+r"(place)
        : [value] "r"(*values++), [columns] "r"(columns)
        : "q0", "lr", "memory");
  }
}

void Copy(const int8_t* from, int count, int8_t* to) {
  asm volatile(
      "wlstp.8 lr, %[count], 2f\n"
  "1:  vldrb.u8 q0, [%[from]], #16\n"
      "vstrb.8 q0, [%[to]], #16\n"
      "letp lr, 1b\n"
  "2:\n"
      : [from] "+r"(from), [to] "+r"(to)
      : [count] "r"(count)
      : "q0", "lr", "memory");
}

void Finish(const Layer& layer, const Sums& block, int8_t* output) {
  const int step = layer.filters, pitch = block.pitch;
  const int last = block.filters - 4;
  for (int next = 0; next < block.filters; next += 4) {
    // Four filters at a time. The last four overlap those before them.
    const int f = Min(next, last), filter = block.first_filter + f;
    if (f < 0 || !AllShiftRight(layer.shifts_and_signs + filter)) {
      FinishSlowly(layer, block, next, Min(4, block.filters - next), output);
      continue;
    }
    int8_t* to = output + filter;
    int temporary;
    // A negative sign goes into the multiplier q3 and the bias q2, and p0 has
    // the filters whose sign is not 0. q4 is the shifts, and q5 the sums'
    // addresses. vrshl rounds halves up, so negative values lose 1 before it.
    asm volatile(
        "vldrb.u32 q4, [%[packed]]\n"
        "vshr.u32 q1, q4, #6\n"
        "vbic.i32 q4, #0xC0\n"
        "mov %[t], #31\n"
        "vsub.i32 q4, q4, %[t]\n"
        "vldrw.u32 q2, [%[biases]]\n"
        "vldrw.u32 q3, [%[multipliers]]\n"
        "vptt.i32 eq, q1, zr\n"
        "vnegt.s32 q2, q2\n"
        "vnegt.s32 q3, q3\n"
        "mov lr, #1\n"
        "vcmp.i32 ne, q1, lr\n"
        "mov lr, #0\n"
        "vidup.u32 q5, lr, #4\n"
        "vmul.i32 q5, q5, %[pitch]\n"
        "vadd.i32 q5, q5, %[sums]\n"
        "ldrd %[t], lr, [%[range]]\n"
        "vdup.32 q6, %[t]\n"
        "vdup.32 q7, lr\n"
        "ldr %[t], [%[range], #-4]\n"
        "dls lr, %[pixels]\n"
    "1:  vpst\n"
        "vldrwt.u32 q0, [q5, #4]!\n"
        "vadd.i32 q0, q0, q2\n"
        "vqrdmulh.s32 q0, q0, q3\n"
        "vshr.s32 q1, q0, #31\n"
        "vadd.i32 q0, q0, q1\n"
        "vrshl.s32 q0, q0, q4\n"
        "vadd.i32 q0, q0, %[t]\n"
        "vmax.s32 q0, q0, q6\n"
        "vmin.s32 q0, q0, q7\n"
        "vstrb.32 q0, [%[to]]\n"
        "add %[to], %[step]\n"
        "le lr, 1b\n"
        : [to] "+l"(to), [t] "=&r"(temporary)
        : [packed] "l"(layer.shifts_and_signs + filter),
          [biases] "r"(layer.biases + filter),
          [multipliers] "r"(layer.multipliers + filter),
          [sums] "r"(block.sums + f * pitch - 1), [pitch] "r"(pitch),
          [range] "r"(&layer.output_min), [pixels] "r"(block.pixels),
          [step] "r"(step)
        : "q0", "q1", "q2", "q3", "q4", "q5", "q6", "q7", "lr", "memory");
  }
}
// clang-format on

void Multiply(const Multiplication& task) {
  if (task.pixels > 1) {
    task.bits == 8 ? MultiplyQuads8(&task) : MultiplyQuads4(&task);
  } else {
    task.bits == 8 ? MultiplyPixel8(&task) : MultiplyPixel4(&task);
  }
}

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_LOOPS_HELIUM
