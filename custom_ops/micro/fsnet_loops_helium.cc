// The inner loops for Helium, as in a Cortex-M55 or M85.
#include "fsnet_loops.h"

#ifdef FSNET_LOOPS_HELIUM

#include <stddef.h>
#include <string.h>

namespace fsnet {
namespace micro {
namespace {

// ADR finds its label only if the linker keeps the function's alignment, which
// -Os would lower to 2.
#define FSNET_ASSEMBLY __attribute__((naked, noinline, aligned(4)))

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
// products, r9 the quad's end and r11 the rows left. The loop has four steps of
// 16 channels, and is entered part of the way in.
// The stack has: 0 the quad, 4 the pitch in bytes, 8 the gap between pairs of
// rows, 12 the loop's entry, 16 the pixels that are done, 20 the task.
#define FSNET_MULTIPLY(READ, STEP_BYTES, PACKED)                               \
  asm("push {r0, r4-r11, lr}\n"                                                \
      "sub sp, #20\n"                                                          \
      "vmov.i16 q3, #0xFC\n"                                                   \
      "ldm r0, {r1, r2, r3, r4, r5, r6}\n"                                     \
      "lsls r6, #1\n"                                                          \
      "sub r5, r6, r3, lsr #" PACKED "\n"                                      \
      "ldr r4, [r0, #32]\n"                                                    \
      "lsls r4, #2\n"                                                          \
      "subs r3, #16\n"                                                         \
      "ubfx r3, r3, #4, #2\n"                                                  \
      "movs r2, #" STEP_BYTES "\n"                                             \
      "adr r6, 4f\n"                                                           \
      "mls r6, r3, r2, r6\n"                                                   \
      "orr r6, r6, #1\n"                                                       \
      "stm sp, {r1, r4, r5, r6}\n"                                             \
      "movs r2, #0\n"                                                          \
  "1:  str r2, [sp, #16]\n"                                                    \
      "ldr r9, [r0, #8]\n"                                                     \
      "add r9, r1, r9, lsl #2\n"                                               \
      "ldrd r3, r5, [r0, #16]\n"                                               \
      "add r5, r3\n"                                                           \
      "ldrd r11, r7, [r0, #24]\n"                                              \
      "add r7, r7, r2, lsl #2\n"                                               \
      "subs r11, #2\n"                                                         \
      "blt 5f\n"                                                               \
  "2:\n"                                                                       \
      FSNET_PAIR_STEP(READ, "vmladav")                                         \
      "ldr pc, [sp, #12]\n"                                                    \
  "3:  .rept 4\n"                                                              \
      FSNET_PAIR_STEP(READ, "vmladava")                                        \
      ".endr\n"                                                                \
  "4:  cmp r1, r9\n"                                                           \
      "bne 3b\n"                                                               \
      "stm r7, {r0, r2, r4, r6}\n"                                             \
      "ldm sp, {r1, r2, r4}\n"                                                 \
      "add r7, r2\n"                                                           \
      "stm r7, {r8, r10, r12, lr}\n"                                           \
      "add r7, r2\n"                                                           \
      "add r3, r4\n"                                                           \
      "add r5, r4\n"                                                           \
      "subs r11, #2\n"                                                         \
      "bge 2b\n"                                                               \
  "5:  tst r11, #1\n"                                                          \
      "beq 8f\n"                                                               \
      FSNET_ROW_STEP(READ, "vmladav")                                          \
      "sub lr, r9, r1\n"                                                       \
      "lsr lr, lr, #6\n"                                                       \
      "wls lr, lr, 7f\n"                                                       \
  "6:\n"                                                                       \
      FSNET_ROW_STEP(READ, "vmladava")                                         \
      "le lr, 6b\n"                                                            \
  "7:  stm r7, {r0, r2, r4, r6}\n"                                             \
  "8:  mov r1, r9\n"                                                           \
      "str r1, [sp]\n"                                                         \
      "ldrd r2, r0, [sp, #16]\n"                                               \
      "ldr r3, [r0, #4]\n"                                                     \
      "adds r2, #4\n"                                                          \
      "cmp r2, r3\n"                                                           \
      "bne 1b\n"                                                               \
      "add sp, #24\n"                                                          \
      "pop {r4-r11, pc}\n")

FSNET_ASSEMBLY void MultiplyQuads8(const Multiplication*) {
  FSNET_MULTIPLY(FSNET_READ_8, "56", "0");
}

FSNET_ASSEMBLY void MultiplyQuads4(const Multiplication*) {
  FSNET_MULTIPLY(FSNET_READ_4, "72", "1");
}

// With up to 48 channels, two rows stay in q0 and q1, and q4 to q7, while all
// quads pass by. An odd last row is both of them. r1 is the quad and r9 the
// quads' end, r3 the rows and r11 how many are left, r5 and r7 the products.
// The stack has: 0 the gap between rows, 4 the first quad, 8 the pitch in
// bytes, 12 the gap between rows of products.
#define FSNET_SHORT_DOT(DOT, A, B, SUM, OTHER)                                 \
  "vldrb.u8 q2, [r1], #16\n"                                                   \
  DOT ".s8 " SUM ", " A ", q2\n" DOT ".s8 " OTHER ", " B ", q2\n"
#define FSNET_SHORT_STEP(DOT, A, B)                                            \
  FSNET_SHORT_DOT(DOT, A, B, "r0", "r8") FSNET_SHORT_DOT(DOT, A, B, "r2", "r10") \
  FSNET_SHORT_DOT(DOT, A, B, "r4", "r12") FSNET_SHORT_DOT(DOT, A, B, "r6", "lr")
#define FSNET_MULTIPLY_SHORT(READ_A, READ_B, STEPS, ROW_BYTES)                 \
  asm("push {r4-r11, lr}\n"                                                    \
      "vpush {d8-d15}\n"                                                       \
      "vmov.i16 q3, #0xFC\n"                                                   \
      "ldm r0, {r1, r4, r6}\n"                                                 \
      "mla r9, r4, r6, r1\n"                                                   \
      "ldrd r11, r5, [r0, #24]\n"                                              \
      "ldr r2, [r0, #32]\n"                                                    \
      "ldrd r3, r0, [r0, #16]\n"                                               \
      "subs r0, #" ROW_BYTES "\n"                                              \
      "lsls r2, #2\n"                                                          \
      "sub r4, r2, r4, lsl #2\n"                                               \
      "push {r0, r1, r2, r4}\n"                                                \
  "1:  ldm sp, {r0, r1, r2}\n"                                                 \
      "subs r11, #2\n"                                                         \
      "bge 2f\n"                                                               \
      "mvn r0, #" ROW_BYTES " - 1\n"                                           \
      "movs r2, #0\n"                                                          \
  "2:  adds r7, r5, r2\n"                                                      \
      READ_A "add r3, r0\n" READ_B "add r3, r0\n"                              \
  "3:\n"                                                                       \
      STEPS                                                                    \
      "stmia r5!, {r0, r2, r4, r6}\n"                                          \
      "stmia r7!, {r8, r10, r12, lr}\n"                                        \
      "cmp r1, r9\n"                                                           \
      "bne 3b\n"                                                               \
      "ldr r0, [sp, #12]\n"                                                    \
      "adds r5, r7, r0\n"                                                      \
      "cmp r11, #0\n"                                                          \
      "bgt 1b\n"                                                               \
      "add sp, #16\n"                                                          \
      "vpop {d8-d15}\n"                                                        \
      "pop {r4-r11, pc}\n")
#define FSNET_MULTIPLY_16(READ, ROW_BYTES)                                     \
  FSNET_MULTIPLY_SHORT(READ("q0", "r3"), READ("q1", "r3"),                     \
                       FSNET_SHORT_STEP("vmladav", "q0", "q1"), ROW_BYTES)
#define FSNET_MULTIPLY_32(READ, ROW_BYTES)                                     \
  FSNET_MULTIPLY_SHORT(READ("q0", "r3") READ("q4", "r3"),                      \
                       READ("q1", "r3") READ("q5", "r3"),                      \
                       FSNET_SHORT_STEP("vmladav", "q0", "q1")                 \
                       FSNET_SHORT_STEP("vmladava", "q4", "q5"), ROW_BYTES)
#define FSNET_MULTIPLY_48(READ, ROW_BYTES)                                     \
  FSNET_MULTIPLY_SHORT(READ("q0", "r3") READ("q4", "r3") READ("q6", "r3"),     \
                       READ("q1", "r3") READ("q5", "r3") READ("q7", "r3"),     \
                       FSNET_SHORT_STEP("vmladav", "q0", "q1")                 \
                       FSNET_SHORT_STEP("vmladava", "q4", "q5")                \
                       FSNET_SHORT_STEP("vmladava", "q6", "q7"), ROW_BYTES)

FSNET_ASSEMBLY void Multiply16Deep8(const Multiplication*) {
  FSNET_MULTIPLY_16(FSNET_READ_8, "16");
}

FSNET_ASSEMBLY void Multiply16Deep4(const Multiplication*) {
  FSNET_MULTIPLY_16(FSNET_READ_4, "8");
}

FSNET_ASSEMBLY void Multiply32Deep8(const Multiplication*) {
  FSNET_MULTIPLY_32(FSNET_READ_8, "32");
}

FSNET_ASSEMBLY void Multiply32Deep4(const Multiplication*) {
  FSNET_MULTIPLY_32(FSNET_READ_4, "16");
}

FSNET_ASSEMBLY void Multiply48Deep8(const Multiplication*) {
  FSNET_MULTIPLY_48(FSNET_READ_8, "48");
}

FSNET_ASSEMBLY void Multiply48Deep4(const Multiplication*) {
  FSNET_MULTIPLY_48(FSNET_READ_4, "24");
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

FSNET_ASSEMBLY void MultiplyPixel8(const Multiplication*) {
  FSNET_MULTIPLY_PIXEL(FSNET_READ_8);
}

FSNET_ASSEMBLY void MultiplyPixel4(const Multiplication*) {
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
      : [a] "+&r"(a), [b] "+&r"(b), [c] "+&r"(c), [d] "+&r"(d), [sums] "+&r"(sums)  \
      : [vectors] "r"((count + 3) >> 2)                                        \
      : "q0", "q1", "lr", "memory")

// Whether all shifts are negative, as they nearly always are. `count` is a
// multiple of 4.
bool AllShiftRight(const uint8_t* shifts_and_signs, int count) {
  uint32_t carries = 0;
  for (int i = 0; i < count; i += 4) {
    uint32_t four;
    memcpy(&four, shifts_and_signs + i, sizeof four);
    carries |= (four & 0x3F3F3F3F) + 0x21212121;
  }
  return !(carries & 0x40404040);
}

// Finish for `count` filters from `first` on, a multiple of 4, one in each
// lane. A negative sign goes into the bias q2 and the multiplier q3, and p0 has
// the filters whose sign is not 0. q4 is the shifts, q5 the sums' addresses,
// and q6 and q7 the output's range. vrshl rounds halves up, so a negative value
// loses 1 before it.
void FinishFours(const Layer& layer, const Sums& block, int first, int count,
                 int8_t* output) {
  const int filter = block.first_filter + first;
  const uint8_t* packed = layer.shifts_and_signs + filter;
  if (!AllShiftRight(packed, count)) {
    return FinishSlowly(layer, block, first, count, output);
  }
  const int32_t* bias = layer.biases + filter;
  const int32_t* multiplier = layer.multipliers + filter;
  int8_t* to = output + filter;
  const struct {
    int pixels, next_sums, next_output;
    int least, most, pitch;
    const int32_t* sums;
  } fixed = {block.pixels, 16 * block.pitch - 4 * block.pixels,
             4 - block.pixels * layer.filters, layer.output_min,
             layer.output_max, block.pitch, block.sums + first * block.pitch - 1};
  int spare;
  asm volatile(
      "ldrd %[spare], lr, [%[fixed], #12]\n"
      "vdup.32 q6, %[spare]\n"
      "vdup.32 q7, lr\n"
      "mov lr, #0\n"
      "vidup.u32 q5, lr, #4\n"
      "ldrd %[spare], lr, [%[fixed], #20]\n"
      "vmul.i32 q5, q5, %[spare]\n"
      "vadd.i32 q5, q5, lr\n"
  "1:  vldrb.u32 q4, [%[packed]], #4\n"
      "vshr.u32 q1, q4, #6\n"
      "vbic.i32 q4, #0xC0\n"
      "mov lr, #31\n"
      "vsub.i32 q4, q4, lr\n"
      "vldrw.u32 q2, [%[bias]], #16\n"
      "vldrw.u32 q3, [%[multiplier]], #16\n"
      "vptt.i32 eq, q1, zr\n"
      "vnegt.s32 q2, q2\n"
      "vnegt.s32 q3, q3\n"
      "vshl.i32 q1, q1, #31\n"
      "vcmp.i32 eq, q1, zr\n"
      "ldr lr, [%[fixed]]\n"
      "dls lr, lr\n"
  "2:  vpst\n"
      "vldrwt.u32 q0, [q5, #4]!\n"
      "vadd.i32 q0, q0, q2\n"
      "vqrdmulh.s32 q0, q0, q3\n"
      "vshr.s32 q1, q0, #31\n"
      "vadd.i32 q0, q0, q1\n"
      "vrshl.s32 q0, q0, q4\n"
      "vadd.i32 q0, q0, %[zero_point]\n"
      "vmax.s32 q0, q0, q6\n"
      "vmin.s32 q0, q0, q7\n"
      "vstrb.32 q0, [%[to]]\n"
      "add %[to], %[step]\n"
      "le lr, 2b\n"
      "ldrd %[spare], lr, [%[fixed], #4]\n"
      "vadd.i32 q5, q5, %[spare]\n"
      "add %[to], lr\n"
      "subs %[count], #4\n"
      "bne 1b\n"
      : [to] "+&l"(to), [packed] "+&l"(packed), [bias] "+&r"(bias),
        [multiplier] "+&r"(multiplier), [count] "+&r"(count), [spare] "=&r"(spare)
      : [fixed] "r"(&fixed), [zero_point] "r"(layer.output_zero_point),
        [step] "r"(layer.filters)
      : "q0", "q1", "q2", "q3", "q4", "q5", "q6", "q7", "lr", "cc", "memory");
}

void StagePixel(const int8_t* from, int depth, Staged* to) {
  asm volatile(
      "wls lr, %[whole], 2f\n"
  "1:  vldrb.u8 q0, [%[from]], #16\n"
      "vstrb.8 q0, [%[to]], #64\n"
      "le lr, 1b\n"
  "2:  vctp.8 %[rest]\n"
      "vpst\n"
      "vldrbt.u8 q0, [%[from]]\n"
      "vstrb.8 q0, [%[to]]\n"
      : [from] "+&r"(from), [to] "+&r"(to)
      : [whole] "r"((depth - 1) >> 4), [rest] "r"(((depth - 1) & 15) + 1)
      : "q0", "lr", "memory");
}

// `depth` is a multiple of 16.
#define FSNET_STAGE(NAME)                                                      \
  "vldrb.u8 q0, [%[" NAME "]], #16\n  vstrb.8 q0, [%[to]], #16\n"
void StageQuads(const int8_t* a, int step, int quads, int depth, Staged* to) {
  const int8_t *b, *c, *d;
  asm volatile(
  "1:  add %[b], %[a], %[step]\n"
      "add %[c], %[b], %[step]\n"
      "add %[d], %[c], %[step]\n"
      "dls lr, %[vectors]\n"
  "2:\n"
      FSNET_STAGE("a") FSNET_STAGE("b") FSNET_STAGE("c") FSNET_STAGE("d")
      "le lr, 2b\n"
      "add %[a], %[d], %[gap]\n"
      "subs %[quads], #1\n"
      "bne 1b\n"
      : [a] "+&r"(a), [b] "=&r"(b), [c] "=&r"(c), [d] "=&r"(d), [to] "+&r"(to),
        [quads] "+&r"(quads)
      : [step] "r"(step), [gap] "r"(step - depth), [vectors] "r"(depth >> 4)
      : "q0", "lr", "cc", "memory");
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
  const int padded = (depth + 15) & ~15;
  for (int p = first, end = first + count; p < end;) {
    Staged* to = StagedPixel(staged, p, padded);
    const int quads = p & 3 || depth != padded ? 0 : (end - p) >> 2;
    if (quads) {
      StageQuads(pixels, step, quads, depth, to);
      p += kQuad * quads, pixels += kQuad * quads * step;
    } else {
      StagePixel(pixels, depth, to);
      ++p, pixels += step;
    }
  }
}

// Column by column, since most calls fill one.
void FillRows(const int32_t* values, int rows, int columns, int pitch,
              int32_t* to) {
  const int32_t* from;
  int32_t* place;
  asm volatile(
      "mov lr, #0\n"
      "vidup.u32 q1, lr, #4\n"
      "vmul.i32 q1, q1, %[pitch]\n"
  "1:  mov %[from], %[values]\n"
      "mov %[place], %[to]\n"
      "dlstp.32 lr, %[rows]\n"
  "2:  vldrw.u32 q0, [%[from]], #16\n"
      "vstrw.32 q0, [%[place], q1]\n"
      "add %[place], %[place], %[pitch], lsl #4\n"
      "letp lr, 2b\n"
      "add %[to], #4\n"
      "subs %[columns], #1\n"
      "bne 1b\n"
      : [from] "=&r"(from), [place] "=&r"(place), [to] "+&r"(to), [columns] "+&r"(columns)
      : [values] "r"(values), [rows] "r"(rows), [pitch] "r"(pitch)
      : "q0", "q1", "lr", "cc", "memory");
}

// clang-format on

void Finish(const Layer& layer, const Sums& block, int8_t* output) {
  const int count = block.filters;
  if (count < 4) return FinishSlowly(layer, block, 0, count, output);
  FinishFours(layer, block, 0, count & ~3, output);
  if (count & 3) FinishFours(layer, block, count - 4, 4, output);
}

void Multiply(const Multiplication& task) {
  if (task.pixels == 1) {
    task.bits == 8 ? MultiplyPixel8(&task) : MultiplyPixel4(&task);
  } else if (task.depth == 16) {
    task.bits == 8 ? Multiply16Deep8(&task) : Multiply16Deep4(&task);
  } else if (task.depth == 32) {
    task.bits == 8 ? Multiply32Deep8(&task) : Multiply32Deep4(&task);
  } else if (task.depth == 48) {
    task.bits == 8 ? Multiply48Deep8(&task) : Multiply48Deep4(&task);
  } else {
    task.bits == 8 ? MultiplyQuads8(&task) : MultiplyQuads4(&task);
  }
}

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_LOOPS_HELIUM
