"""What every package needs and none owns: errors, arrays, statistics, threads and the compiler."""
