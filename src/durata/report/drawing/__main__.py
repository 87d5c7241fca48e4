"""Draws a share of the charts for the process that started it."""

import pickle
import sys

from durata.report.drawing import draw_here

pickle.dump(draw_here(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
