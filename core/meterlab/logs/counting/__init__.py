"""Which readings of a running total are believed, and what they count.

A step from one reading to the next is a rise, a fall, or nothing. Four principles decide, with a module each:

1. `pace`: a rise is measured against the log's other rises, and the fewer they are, the less they prove.
2. `breaks`: a fall is never counting, and nor is a leap, which is a rise far above the others. The more readily a fault
   explains a rise, the smaller it need be to count as a leap.
3. `believing`: of the stretches between falls and leaps, the chain with the fewest breaks is believed.
4. `running_total`: what is left out is reported, and so is a rise that is counted although it stands apart.

Before all that, `stale` spreads the pulses of a counter that stood still and caught up. Afterwards `jitter` judges the
time stamps by the counts.

The thresholds are judgements, and come from no standard. Simulated counters in the tests hold them from both sides: a
sound log must not be altered, and a fault must not add flow.
"""
