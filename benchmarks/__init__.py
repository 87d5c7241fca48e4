"""Speed, memory and coverage, measured on synthetic data: python -m benchmarks"""
