// The score of classes against a numeric column. Twin of _correction/classes.py.
#pragma once
#include <optional>

#include "scores/inputs.hpp"
#include "search/classes.hpp"

namespace lnc {

struct ClassRules {
  int32_t extra_for_ties;  // one more than for a numeric pair, as in the twin
  int32_t small_class;
  double share_in_small_classes;
};

class ClassScore {
 public:
  ClassScore(ClassRules rules, Lots lots) : rules_(rules), lots_(lots) {}

  // Returns the number of complete rows.
  int32_t set_pair(PairColumn numeric, PairColumn classes, int32_t n_all) {
    pair_.take(numeric, classes, n_all);
    return pair_.n_rows;
  }

  // Ross's estimate, unchanged.
  double plain(int32_t k) {
    if (!pair_.n_rows) return 0;
    const PairColumn& numeric = pair_.columns[0];
    // A numeric target comes again with every feature, and is laid out once.
    if (numeric.levels != known_line_)
      search_.set_line(numeric.values, numeric.levels, pair_.n_rows);
    known_line_ = pair_.is_a_copy ? nullptr : numeric.levels;
    return mean(k);
  }

  // The estimate that is safe for small classes. A caller who has the plain one passes it.
  double careful(int32_t k, std::optional<double> known = std::nullopt) {
    const int32_t n = pair_.n_rows;
    if (!n) return 0;
    const Sizes sizes = class_sizes();
    const bool are_small =
        n >= rules_.small_class && sizes.n_in_small > rules_.share_in_small_classes * n;
    const int32_t n_levels = Range(pair_.columns[0].levels, n).highest + 1;
    const bool is_tied = 1 < n_levels && n_levels < n;
    const double score = are_small && is_tied ? with_ties_broken(k) : known ? *known : plain(k);

    const double entropy = std::log(n) - sizes.sum_of_logs / n;
    const double coverage = std::min(1.0, 2.0 * sizes.n_recurring / n);
    return std::min(score, entropy) * coverage;
  }

 private:
  struct Sizes {
    int32_t n_recurring = 0, n_in_small = 0;
    double sum_of_logs = 0;
  };
  const ClassRules rules_;
  const Lots lots_;
  CompletePair pair_;
  ClassSearch search_;
  const int32_t* known_line_ = nullptr;
  LevelCounter counter_;
  Buffer<int32_t> counts_, ranks_;
  Buffer<double> rank_values_;

  double mean(int32_t k) {
    return search_.mean(nullptr, pair_.columns[1].levels, pair_.n_rows, k, rules_.extra_for_ties);
  }

  Sizes class_sizes() {
    const int32_t *classes = pair_.columns[1].levels, n = pair_.n_rows;
    tally_levels(classes, n, Range(classes, n).highest + 1, counts_);
    Sizes sizes;
    for (const int32_t size : counts_) {
      if (size < rules_.small_class) sizes.n_in_small += size;
      if (size < 2) continue;
      sizes.n_recurring += size;
      sizes.sum_of_logs += size * std::log(size);
    }
    return sizes;
  }

  double with_ties_broken(int32_t k) {
    const int32_t n = pair_.n_rows;
    ranks_.resize(n);
    counter_.break_ties(pair_.columns[0].levels, pair_.columns[1].levels, lots_.turns(n), n,
                        ranks_.data());
    rank_values_.assign(ranks_.begin(), ranks_.end());
    search_.set_line(rank_values_.data(), ranks_.data(), n);
    known_line_ = nullptr;
    return mean(k);
  }
};

}  // namespace lnc
