"""A car door must close without a slam: evidence arrives in batches (Wang 2008, §3.2).

The door's response surface isn't public, so this starts from the sums of its published R_k.
"""

from wearcast.reliability import Limit, Reliability

# How fast is a slam? An expert says between 0 and 1, and 8.2 % of customers reject a speed of 0.43.
SCATTER = 0.1667
survey = Limit.from_points([(0.43, 0.082)], deviation=SCATTER)
limit = Limit(0.5, SCATTER).update([survey.mean], scatter=SCATTER)
print(f"One survey point suggests a limit of {survey.mean:.4f}")
print(f"With the expert's range, the limit is {limit.mean:.4f} ± {limit.deviation:.4f}")

belief = Reliability()
for doors, passed in [(55, 52.524), (24, 23.6629)]:
    belief = belief.update(trials=doors, failures=doors - passed)
    print(
        f"After {belief.trials:.0f} doors: Beta({belief.successes:.4f}, {belief.failures:.4f}), "
        f"Bayesian reliability {belief.bayesian_reliability():.5f}"
    )
