// A few plain assertions, so that the tests need nothing installed.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>

bool register_test(const char* name, void (*body)()) noexcept;
void check(bool passed, const char* claim, const char* file, int line);

// A test throws this where it cannot run.
struct Skipped : std::exception {};

template <class Error, class Body>
bool throws(const char* words, Body body) {
  try {
    body();
  } catch (const Error& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}

#define TEST(name)                                                     \
  static void name();                                                  \
  static const bool name##_is_registered = register_test(#name, name); \
  static void name()
#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_NEAR(value, expected, tolerance) CHECK(std::abs((value) - (expected)) <= (tolerance))
#define CHECK_REFUSED(words, ...) \
  CHECK(throws<std::invalid_argument>(words, [&] { static_cast<void>(__VA_ARGS__); }))
