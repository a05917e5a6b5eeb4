// The inner loops for Arm's DSP extension, as in a Cortex-M4, M7 or M33.
//
// SMLAD multiplies two pairs of 16-bit values. SXTB16 widens bytes 0 and 2 of
// a word, so four channels are staged in the order 0, 2, 1, 3.
#include "fsnet_loops.h"

#ifdef FSNET_LOOPS_DSP

#include <arm_acle.h>
#include <stddef.h>

namespace fsnet {
namespace micro {
namespace {

// It may lie at any address, and stands for memory of any type.
using Word = int32_t __attribute__((aligned(1), may_alias));

// Four channels, as 16-bit values.
struct __attribute__((may_alias)) Pairs {
  int32_t even, odd;
};

__attribute__((always_inline)) inline Pairs Widen(int32_t bytes) {
  int32_t odd;
  asm("sxtb16 %0, %1, ror #8" : "=r"(odd) : "r"(bytes));
  return {__sxtb16(bytes), odd};
}

__attribute__((always_inline)) inline Pairs ReadCodes(const int8_t* codes) {
  return Widen(*reinterpret_cast<const Word*>(codes));
}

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

// Each widens four codes of the row ROW into r2 and r3. A 4-bit code goes to
// the top of its 16 bits, where it has its sign. lr is the mask for that.
#define FSNET_READ_8(ROW)                                                      \
  "ldr r2, [" ROW "], #4\n"                                                    \
  "sxtb16 r3, r2, ror #8\n"                                                    \
  "sxtb16 r2, r2\n"
#define FSNET_READ_4(ROW)                                                      \
  "ldrh r2, [" ROW "], #2\n"                                                   \
  "pkhbt r2, r2, r2, lsl #8\n"                                                 \
  "and r3, lr, r2, lsl #8\n"                                                   \
  "and r2, lr, r2, lsl #12\n"

// One row times one quad fills every register, which no compiler manages:
//   r0 the row, r1 the quad, r12 the quad's end, lr a mask for 4-bit codes,
//   r2 and r3 four codes, r4 to r7 the sums, r8 to r11 two pixels' channels.
// The loop has eight steps of four channels, and is entered part of the way in.
#define FSNET_STEP(READ, FIRST)                                                \
  READ("r0")                                                                   \
  "ldmia r1!, {r8-r11}\n"                                                      \
  FIRST("r4", "r8") FIRST("r5", "r10")                                         \
  "smlad r4, r3, r9, r4\n  smlad r5, r3, r11, r5\n"                            \
  "ldmia r1!, {r8-r11}\n"                                                      \
  FIRST("r6", "r8") FIRST("r7", "r10")                                         \
  "smlad r6, r3, r9, r6\n  smlad r7, r3, r11, r7\n"
#define FSNET_START(SUM, PIXEL) "smuad " SUM ", r2, " PIXEL "\n"
#define FSNET_GO_ON(SUM, PIXEL) "smlad " SUM ", r2, " PIXEL ", " SUM "\n"

// The stack has: 0 the quad, 4 the next products, 8 the pitch in bytes, 12 the
// gap between rows, 16 the products' end, 20 the loop's entry, 24 the pixels
// that are done, 28 the task.
#define FSNET_MULTIPLY(READ, STEP_BYTES, PACKED, SCALE_BACK)                   \
  asm("push {r0, r4-r11, lr}\n"                                                \
      "sub sp, #28\n"                                                          \
      "mov lr, #0xF000F000\n"                                                  \
      "ldr r2, [r0, #8]\n"                                                     \
      "ldr r3, [r0, #20]\n"                                                    \
      "ldr r4, [r0, #32]\n"                                                    \
      "sub r5, r3, r2, lsr #" PACKED "\n"                                      \
      "lsls r4, #2\n"                                                          \
      "strd r4, r5, [sp, #8]\n"                                                \
      "subs r3, r2, #4\n"                                                      \
      "ubfx r3, r3, #2, #3\n"                                                  \
      "movs r4, #" STEP_BYTES "\n"                                             \
      "adr r5, 4f\n"                                                           \
      "mls r5, r3, r4, r5\n"                                                   \
      "orr r5, r5, #1\n"                                                       \
      "str r5, [sp, #20]\n"                                                    \
      "ldr r12, [r0]\n"                                                        \
      "movs r3, #0\n"                                                          \
  "1:  str r3, [sp, #24]\n"                                                    \
      "mov r1, r12\n"                                                          \
      "ldr r2, [r0, #8]\n"                                                     \
      "add r12, r12, r2, lsl #3\n"                                             \
      "ldrd r4, r5, [r0, #24]\n"                                               \
      "add r5, r5, r3, lsl #2\n"                                               \
      "strd r1, r5, [sp]\n"                                                    \
      "ldr r6, [sp, #8]\n"                                                     \
      "mla r4, r4, r6, r5\n"                                                   \
      "str r4, [sp, #16]\n"                                                    \
      "ldr r0, [r0, #16]\n"                                                    \
  "2:\n"                                                                       \
      FSNET_STEP(READ, FSNET_START)                                            \
      "ldr pc, [sp, #20]\n"                                                    \
  "3:  .rept 8\n"                                                              \
      FSNET_STEP(READ, FSNET_GO_ON)                                            \
      ".endr\n"                                                                \
  "4:  cmp r1, r12\n"                                                          \
      "bne 3b\n"                                                               \
      SCALE_BACK                                                               \
      "ldm sp, {r1, r8-r11}\n"                                                 \
      "stm r8, {r4-r7}\n"                                                      \
      "add r8, r9\n"                                                           \
      "str r8, [sp, #4]\n"                                                     \
      "add r0, r10\n"                                                          \
      "cmp r8, r11\n"                                                          \
      "bne 2b\n"                                                               \
      "ldrd r3, r0, [sp, #24]\n"                                               \
      "ldr r2, [r0, #4]\n"                                                     \
      "adds r3, #4\n"                                                          \
      "cmp r3, r2\n"                                                           \
      "bne 1b\n"                                                               \
      "add sp, #32\n"                                                          \
      "pop {r4-r11, pc}\n")

FSNET_ASSEMBLY void MultiplyQuads8(const Multiplication*) {
  FSNET_MULTIPLY(FSNET_READ_8, "52", "0", "");
}

FSNET_ASSEMBLY void MultiplyQuads4(const Multiplication*) {
  FSNET_MULTIPLY(FSNET_READ_4, "56", "1",
                 "asrs r4, #12\n  asrs r5, #12\n  asrs r6, #12\n  asrs r7, #12\n");
}

// One pixel times two rows, r6 and r7. An odd last row is both of them. r0 is
// the task, r1 the pixel, r12 its end, r10 the products and r11 the rows left.
#define FSNET_PIXEL_ROW(READ, ROW, SUM)                                        \
  READ(ROW) "smlad " SUM ", r2, r8, " SUM "\n  smlad " SUM ", r3, r9, " SUM "\n"
#define FSNET_MULTIPLY_PIXEL(READ, PACKED, SCALE_BACK)                         \
  asm("push {r4-r11, lr}\n"                                                    \
      "mov lr, #0xF000F000\n"                                                  \
      "ldr r6, [r0, #16]\n"                                                    \
      "ldrd r11, r10, [r0, #24]\n"                                             \
  "1:  ldm r0, {r1, r2, r3}\n"                                                 \
      "add r12, r1, r3, lsl #3\n"                                              \
      "ldr r7, [r0, #20]\n"                                                    \
      "cmp r11, #1\n"                                                          \
      "ite eq\n"                                                               \
      "moveq r7, r6\n"                                                         \
      "addne r7, r6\n"                                                         \
      "movs r4, #0\n"                                                          \
      "movs r5, #0\n"                                                          \
  "2:  ldrd r8, r9, [r1], #32\n"                                               \
      FSNET_PIXEL_ROW(READ, "r6", "r4") FSNET_PIXEL_ROW(READ, "r7", "r5")      \
      "cmp r1, r12\n"                                                          \
      "bne 2b\n"                                                               \
      SCALE_BACK                                                               \
      "str r4, [r10]\n"                                                        \
      "subs r11, #2\n"                                                         \
      "blt 3f\n"                                                               \
      "ldr r2, [r0, #32]\n"                                                    \
      "str r5, [r10, r2, lsl #2]\n"                                            \
      "add r10, r10, r2, lsl #3\n"                                             \
      "ldr r2, [r0, #8]\n"                                                     \
      "ldr r3, [r0, #20]\n"                                                    \
      "sub r6, r7, r2, lsr #" PACKED "\n"                                      \
      "add r6, r3\n"                                                           \
      "bne 1b\n"                                                               \
  "3:  pop {r4-r11, pc}\n")

FSNET_ASSEMBLY void MultiplyPixel8(const Multiplication*) {
  FSNET_MULTIPLY_PIXEL(FSNET_READ_8, "0", "");
}

FSNET_ASSEMBLY void MultiplyPixel4(const Multiplication*) {
  FSNET_MULTIPLY_PIXEL(FSNET_READ_4, "1", "asrs r4, #12\n  asrs r5, #12\n");
}

// LDM loads four values of a term. r0 is the sums, r1 their end, and r2, r3,
// r12 and lr are the terms.
#define FSNET_TERM(POINTER)                                                    \
  "ldmia " POINTER "!, {r8-r11}\n"                                             \
  "add r4, r8\n  add r5, r9\n  add r6, r10\n  add r7, r11\n"
#define FSNET_ADD(LABEL, TERMS)                                                \
  LABEL ": ldmia r2!, {r4-r7}\n"                                               \
      TERMS                                                                    \
      "stmia r0!, {r4-r7}\n"                                                   \
      "cmp r0, r1\n"                                                           \
      "blo " LABEL "b\n"                                                       \
      "pop {r4-r11, pc}\n"

}  // namespace

FSNET_ASSEMBLY void Add(const int32_t* const*, int, int, int32_t*) {
  asm("push {r4-r11, lr}\n"
      "mov r4, r0\n"
      "mov r5, r1\n"
      "mov r0, r3\n"
      "add r1, r3, r2, lsl #2\n"
      "ldr r2, [r4]\n"
      "cmp r5, #2\n"
      "blo 1f\n"
      "ldr r3, [r4, #4]\n"
      "beq 2f\n"
      "ldr r12, [r4, #8]\n"
      "cmp r5, #3\n"
      "beq 3f\n"
      "ldr lr, [r4, #12]\n"
      FSNET_ADD("4", FSNET_TERM("r3") FSNET_TERM("r12") FSNET_TERM("lr"))
      FSNET_ADD("3", FSNET_TERM("r3") FSNET_TERM("r12"))
      FSNET_ADD("2", FSNET_TERM("r3"))
      FSNET_ADD("1", ""));
}
// clang-format on

namespace {

// Requantizes for one filter, in six instructions. A greater shift could
// overflow `rounding`, which has the zero point in it.
struct Rescaling {
  static constexpr int kGreatestRightShift = 23;

  __attribute__((always_inline)) int Apply(int32_t sum) const {
    int32_t value = static_cast<uint32_t>(sum) * sign + bias;
    // `doubled` has lost 2^32, which adding `value` puts back.
    asm("smmlar %0, %0, %1, %0" : "+r"(value) : "r"(doubled));
    value = __qadd(value, rounding + (value >> 31)) >> right;
    asm("ssat %0, #8, %0" : "+r"(value));
    return value;
  }

  uint32_t sign, bias, doubled;
  int32_t right, rounding;
};

void Clamp(const Layer& layer, const Sums& block, int8_t* output) {
  const int least = layer.output_min, most = layer.output_max;
  for (int p = 0; p < block.pixels; ++p) {
    int8_t* code = output + p * layer.filters + block.first_filter;
    for (int8_t* end = code + block.filters; code != end; ++code) {
      *code = Min(Max(*code, least), most);
    }
  }
}

}  // namespace

void Stage(const int8_t* pixels, int step, int count, int depth, Staged* staged,
           int first) {
  const int padded = PadDepth(depth);
  for (int p = first; p < first + count; ++p, pixels += step) {
    Pairs* to = reinterpret_cast<Pairs*>(StagedPixel(staged, p, padded));
    const int8_t* from = pixels;
    for (const int8_t* end = from + (depth & ~15); from != end; from += 16) {
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i, to += kQuad) {
        *to = ReadCodes(from + 4 * i);
      }
    }
    if (depth % 16 == 0) continue;
    for (const int8_t* end = from + (depth & 12); from != end; from += 4) {
      *to = ReadCodes(from);
      to += kQuad;
    }
    if (depth % 4 == 0) continue;
    uint32_t last = 0;
    for (int i = depth & 3; i--;) last = last << 8 | (from[i] & 255);
    *to = Widen(last);
  }
}

void Multiply(const Multiplication& task) {
  if (task.pixels > 1) {
    task.bits == 8 ? MultiplyQuads8(&task) : MultiplyQuads4(&task);
  } else {
    task.bits == 8 ? MultiplyPixel8(&task) : MultiplyPixel4(&task);
  }
}

void FillRows(const int32_t* values, int rows, int columns, int pitch,
              int32_t* to) {
  for (const int32_t* end = values + rows; values != end; to += pitch) {
    const int32_t value = *values++;
    for (int c = 0; c < columns; ++c) to[c] = value;
  }
}

void Finish(const Layer& layer, const Sums& block, int8_t* __restrict output) {
  const int step = layer.filters, pixels = block.pixels;
  for (int f = 0; f < block.filters; ++f) {
    const int filter = block.first_filter + f, right = -layer.shift(filter);
    const int32_t *sum = block.sums + f * block.pitch, *end = sum + pixels;
    int8_t* to = output + filter;
    if (right < 1 || right > Rescaling::kGreatestRightShift) {
      FinishSlowly(layer, block, f, 1, output);
      continue;
    }
    const Rescaling rescaling = {
        static_cast<uint32_t>(layer.sign(filter)),
        static_cast<uint32_t>(layer.biases[filter]),
        2u * layer.multipliers[filter], right,
        (2 * layer.output_zero_point + 1) * (1 << (right - 1))};
    if (pixels & 1) *to = rescaling.Apply(*sum++), to += step;
    for (; sum != end; sum += 2, to += 2 * step) {
      const int32_t a = sum[0], b = sum[1];
      to[0] = rescaling.Apply(a);
      to[step] = rescaling.Apply(b);
    }
  }
  // Rare, since a ReLU's range is calibrated to fill int8's.
  if (layer.output_max - layer.output_min < 255) Clamp(layer, block, output);
}

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_LOOPS_DSP
