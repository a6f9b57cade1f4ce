"""Powers of two, the least of which is 1."""


def floor_power_of_two(x: float) -> int:
    return 1 << (max(int(x), 1).bit_length() - 1)


def ceil_power_of_two(x: int) -> int:
    return 1 << (max(x, 1) - 1).bit_length()


def is_power_of_two(x: int) -> bool:
    return x == floor_power_of_two(x)
