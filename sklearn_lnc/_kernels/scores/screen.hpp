// KSG's estimate of a numeric pair, and signs of structure that it has not resolved.
// Twin of screen_pairs in _correction/screen.py.
#pragma once
#include "flatten/rules.hpp"
#include "models/smoothness.hpp"
#include "search/pair.hpp"

namespace lnc {

struct ScreenRules {
  int32_t extra_for_ties, coarse_bound, coarse_enough;
  double stray_rows, tail_rows;
};

struct ScreenOptions {
  bool skips_growth;   // the caller compares sizes of box in its own way
  bool with_nearest;   // whether to estimate with boxes of one neighbour too
  bool needs_no_mean;  // a pair that is plainly thin will be flattened, and is not searched
};

struct Screening {
  int32_t size;                // the complete rows
  double mean, fine, nearest;  // KSG's with the caller's boxes, small ones, and those of one row
  bool is_dependent, is_thin;
  double smoothness[2];  // of y along x, and the reverse
};

class PairScreen {
 public:
  PairScreen(const Rules& correction, ScreenRules rules, int32_t bound)
      : correction_(correction), rules_(rules), bound_(bound) {}

  Screening run(const int32_t* x, const int32_t* y, int32_t n_all, ScreenOptions options) {
    const Rules& limits = correction_;
    const auto search = [&](int32_t bound, bool with_nearest) {
      return search_.sum(x, y, n_all, {bound, rules_.extra_for_ties, 0, 1, with_nearest}, nullptr);
    };
    Screening found{};
    found.smoothness[0] = smoother_.along(x, y, n_all);
    found.smoothness[1] = smoother_.along(y, x, n_all);
    const double smoothness = std::max(found.smoothness[0], found.smoothness[1]);
    // Adjacent rows then lie closer than a box is wide.
    const bool is_traced = options.needs_no_mean && smoothness > std::log(n_all) / 2;

    const bool is_fine = bound_ < rules_.coarse_enough;
    PairTotals totals{0, n_all, 0, 0};
    if (!is_traced) totals = search(is_fine ? bound_ : limits.fine_bound, options.with_nearest);
    found.size = int32_t(totals.n_rows);
    const double n = std::max(found.size, 1), root = std::sqrt(n);
    const auto mean_of = [n](int64_t sum) { return sum * PairSearch::UNIT / n; };
    const double fine = found.fine = mean_of(totals.sum);
    found.nearest = mean_of(totals.nearest_sum);
    found.mean = is_fine ? fine : mean_of(search(bound_, false).sum);
    found.is_dependent = fine > limits.score_floor + limits.score_error / root;

    const double smooth_by_chance = limits.smoothness_floor + limits.smoothness_error / root;
    const bool is_smoother_than_it_scores = smoothness > std::max(fine, 0.0) + smooth_by_chance;
    const bool crowds_the_ceiling =
        totals.n_near_ceiling > rules_.stray_rows + rules_.tail_rows * std::exp(2 * fine);
    found.is_thin = is_traced || is_smoother_than_it_scores || crowds_the_ceiling;
    if (found.is_thin || !found.is_dependent || options.skips_growth) return found;

    // Do smaller boxes find more dependence? A short sample has no large boxes to tell.
    found.is_thin = is_short(found.size);
    if (found.is_thin) return found;
    const double coarse = is_fine ? mean_of(search(rules_.coarse_bound, false).sum) : found.mean;
    const double chance = limits.growth_floor + limits.growth_error / root + limits.growth_edge / n;
    found.is_thin = fine - coarse > chance;
    return found;
  }

  bool is_short(int32_t n_rows) const { return n_rows < 4 * rules_.coarse_bound; }

 private:
  const Rules correction_;
  const ScreenRules rules_;
  const int32_t bound_;
  Smoothness smoother_;
  PairSearch search_;
};

}  // namespace lnc
