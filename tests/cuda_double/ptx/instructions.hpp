// The meaning of PTX's instructions, for the code that translate.py writes. Integers wrap, shifts
// clamp and conversions saturate, where C++ would leave the result undefined.
#ifndef CUDA_DOUBLE_PTX_INSTRUCTIONS_HPP
#define CUDA_DOUBLE_PTX_INSTRUCTIONS_HPP

#include <cmath>
#include <cstring>
#include <limits>
#include <type_traits>

#include "ptx/executor.hpp"

#define PTX_FUNCTION template <class T> [[gnu::always_inline]] inline

namespace ptx {

template <class T> constexpr bool is_real = std::is_floating_point_v<T>;
template <class T> constexpr uint32_t width = 8 * sizeof(T);

PTX_FUNCTION T load(const void *at) {
    T value;
    std::memcpy(&value, at, sizeof value);
    return value;
}

PTX_FUNCTION void store(void *at, T value) {
    std::memcpy(at, &value, sizeof value);
}

// A register's low bits, as a value; and back, with a signed value extended.
PTX_FUNCTION T as(uint64_t held) {
    if constexpr (is_real<T>)
        return load<T>(&held);
    else
        return static_cast<T>(held);
}

PTX_FUNCTION uint64_t bits(T value) {
    uint64_t held = 0;
    if constexpr (is_real<T>)
        store(&held, value);
    else
        held = static_cast<uint64_t>(value);
    return held;
}

// What to calculate in, so that integers wrap.
template <class T> using wrapping = std::conditional_t<is_real<T>, T, uint64_t>;

PTX_FUNCTION T mov(T a) {
    return a;
}
PTX_FUNCTION T second(T /*a*/, T b) {
    return b;
}
PTX_FUNCTION T add(T a, T b) {
    return static_cast<T>(wrapping<T>(a) + wrapping<T>(b));
}
PTX_FUNCTION T sub(T a, T b) {
    return static_cast<T>(wrapping<T>(a) - wrapping<T>(b));
}
PTX_FUNCTION T mul(T a, T b) {
    return static_cast<T>(wrapping<T>(a) * wrapping<T>(b));
}
PTX_FUNCTION T neg(T a) {
    return static_cast<T>(-wrapping<T>(a));
}
PTX_FUNCTION T mad(T a, T b, T c) {
    return add(mul(a, b), c);
}
PTX_FUNCTION T fma(T a, T b, T c) {
    return std::fma(a, b, c);
}
PTX_FUNCTION T sqrt(T a) {
    return std::sqrt(a);
}
PTX_FUNCTION T rcp(T a) {
    return 1 / a;
}
PTX_FUNCTION T copysign(T sign, T size) {
    return std::copysign(size, sign);
}
PTX_FUNCTION bool is_finite(T a) {
    return std::isfinite(a);
}

PTX_FUNCTION bool is_unordered(T a, T b) {
    if constexpr (is_real<T>)
        return std::isunordered(a, b);
    return false;
}

PTX_FUNCTION T abs(T a) {
    if constexpr (is_real<T>)
        return std::fabs(a);
    return a < 0 ? neg(a) : a;
}

// NaN loses to a number.
PTX_FUNCTION T min(T a, T b) {
    return b < a || is_unordered(a, a) ? b : a;
}
PTX_FUNCTION T max(T a, T b) {
    return b > a || is_unordered(a, a) ? b : a;
}

// A GPU does not trap on dividing an integer by zero, so nvcc may do it and ignore the result.
PTX_FUNCTION T div(T a, T b) {
    if (!is_real<T> && b == 0)
        return static_cast<T>(-1);
    if (std::is_signed_v<T> && b == static_cast<T>(-1))
        return neg(a);
    return a / b;
}

PTX_FUNCTION T rem(T a, T b) {
    return sub(a, mul(div(a, b), b));
}

PTX_FUNCTION auto mul_wide(T a, T b) {
    using wide = std::conditional_t<std::is_signed_v<T>, int64_t, uint64_t>;
    return wide{a} * wide{b};
}

PTX_FUNCTION T mul_hi(T a, T b) {
    using wide = std::conditional_t<std::is_signed_v<T>, __int128_t, __uint128_t>;
    return static_cast<T>(wide{a} * wide{b} >> width<T>);
}

PTX_FUNCTION T bit_and(T a, T b) {
    return a & b;
}
PTX_FUNCTION T bit_or(T a, T b) {
    return a | b;
}
PTX_FUNCTION T bit_xor(T a, T b) {
    return a ^ b;
}

PTX_FUNCTION T bit_not(T a) {
    if constexpr (std::is_same_v<T, bool>)
        return !a;
    else
        return static_cast<T>(~a);
}

PTX_FUNCTION uint32_t popc(T a) {
    return __builtin_popcountll(a);
}
PTX_FUNCTION uint32_t clz(T a) {
    return a == 0 ? width<T> : __builtin_clzll(a) - (64 - width<T>);
}

PTX_FUNCTION T shl(T a, uint32_t by) {
    return by < width<T> ? static_cast<T>(bits(a) << by) : 0;
}

PTX_FUNCTION T shr(T a, uint32_t by) {
    if (by < width<T>)
        return a >> by;
    return std::is_signed_v<T> ? a >> (width<T> - 1) : 0;
}

PTX_FUNCTION T funnel_left(T low, T high, T by) {
    return static_cast<T>((bits(high) << 32 | low) << by % 32 >> 32);
}

PTX_FUNCTION T funnel_right(T low, T high, T by) {
    return static_cast<T>((bits(high) << 32 | low) >> by % 32);
}

// Extracting a field, which a signed type extends; and inserting one.
PTX_FUNCTION T bfe(T a, uint32_t start, uint32_t length) {
    const uint32_t unused = width<T> - min(length % 256, width<T>);
    return shr(shl(shr(a, start % 256), unused), unused);
}

PTX_FUNCTION T bfi(T field, T into, uint32_t start, uint32_t length) {
    const T mask = shl(sub<T>(shl<T>(1, length % 256), 1), start % 256);
    return (shl(field, start % 256) & mask) | (into & bit_not(mask));
}

template <class To, class From> To convert(From a) {
    using limits = std::numeric_limits<To>;
    if constexpr (is_real<From> && !is_real<To>) {
        if (std::isnan(a))
            return 0;
        if (a <= static_cast<From>(limits::min()))
            return limits::min();
        if (a >= static_cast<From>(limits::max()))
            return limits::max();
    }
    return static_cast<To>(a);
}

} // namespace ptx

#endif
