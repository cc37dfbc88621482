// A small workload on which `secretary` shows each of its steps.

export const SAMPLE_PREFIX = "sample-";

export const SAMPLE_SIZES = [
  10, 0.2, 7.5, 0.2, 3.1, 2.4, 9.6, 1.8, 4.2, 2.9, 7.9, 3.6, 1.2, 2.2, 10.4, 4.8,
  3.3, 1.5, 8.3, 2.7, 3.9, 13, 2.1, 4.4, 9.9, 1.1, 3.4, 2.6, 7.6, 4.1, 1.7, 3.8,
  10.8, 2.3, 3.2, 8.1, 1.4, 2.8, 4.6, 7.7, 1.9, 3.5, 2.5, 10.2, 1.3, 3.7, 2, 4.3,
  1.6, 3, 2.2, 1, 2.9, 1.8, 2.6, 0.9, 3.1, 1.4, 2.4, 0.7, 1.9, 1.2, 2.1, 0.8,
];

export const SAMPLE_SESSION = { m: 24, n: SAMPLE_SIZES.length, algorithm: "secretary", delta: 0.25 };

/** @type {Record<string, string>} */
export const STAGES = {
  sampling: "Sampling: the first 4 jobs are placed greedily. They give an estimate of the optimum, and of how many large jobs will come.",
  "critical-job": "Hatched placeholders hold room for the large jobs that the sample predicts. Small jobs go around them; surprises go to the reserve.",
  "least-loaded": "The reserve ran out, so the placeholders are dropped and the rest is placed greedily.",
  complete: "All jobs are placed. The idle reserve has its price on so few machines: compare the algorithms below.",
};

/** @type {Record<string, string>} */
export const RULES = {
  "least-loaded": "the least loaded",
  "middle-machine": "the one of median load",
  "own-machine": "which had no job",
  "least-anticipated": "the least loaded when placeholders count",
  placeholder: "in place of a placeholder",
  "reserve-pair": "beside another medium job in the reserve",
  "reserve-empty": "an empty reserve machine, as no placeholder fits",
  "reserve-huge": "in the reserve, as the job is huge",
  "best-fit": "the fullest on which it fits",
};
