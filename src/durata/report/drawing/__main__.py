"""Draws the charts that another durata process sends, on a spare core."""

import sys

from durata.report.drawing import CHARTS, DRAWINGS, draw_here

charts = CHARTS.validate_json(sys.stdin.buffer.read())
sys.stdout.buffer.write(DRAWINGS.dump_json(draw_here(charts)))
