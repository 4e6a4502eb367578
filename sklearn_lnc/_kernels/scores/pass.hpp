// One pass over many pairs: the neighbours' score, the smooth estimate, and their blend.
// Twin of _scores_in_stages in _estimates/pairs/scores.py.
#pragma once
#include "models/blend.hpp"
#include "models/smooth.hpp"
#include "scores/numeric_score.hpp"

namespace lnc {

struct PassSettings {
  NumericSettings numeric;
  BlendRules blend;
  int32_t k, n_samples;
};

struct PairScore {
  double score;
  int32_t size;
  double smoothness[2];
};

// Work on a column is kept for the next pair, so no column may change while this lives.
class ScorePass {
 public:
  ScorePass(const PassSettings& settings, Lots lots, const double* basis, int32_t n_shares)
      : settings_(settings),
        numeric_(settings.numeric, lots),
        classes_{ClassScore(settings.numeric.classes, lots),
                 ClassScore(settings.numeric.classes, lots)} {
    smooth_.set_basis(basis, n_shares);
  }

  // At most one of the columns is a label.
  PairScore score(PairColumn x, bool x_is_label, PairColumn y, bool y_is_label, int32_t n_all) {
    LNC_ASSERT(!(x_is_label && y_is_label));
    PairScore found{};
    if (x_is_label || y_is_label) {
      ClassScore& classes = classes_[y_is_label];
      found.size = y_is_label ? classes.set_pair(x, y, n_all) : classes.set_pair(y, x, n_all);
      found.score = classes.careful(settings_.k);
    } else {
      const Screening screening = numeric_.run({x, y}, n_all);
      found = {screening.mean, screening.size, {screening.smoothness[0], screening.smoothness[1]}};
    }

    if (y.levels != known_y_) smooth_.set_second(y.levels, n_all, y_is_label);
    known_y_ = y.levels;
    double sums[5], blended[3];
    smooth_.of_dense(x.levels, n_all, x_is_label, sums);
    blend(found.score, found.size, sums, settings_.k, settings_.n_samples, settings_.blend,
          blended);
    const double estimate = blended[0], weight = blended[1];
    found.score += weight * (estimate - found.score);
    return found;
  }

 private:
  const PassSettings settings_;
  NumericScore numeric_;
  std::array<ClassScore, 2> classes_;  // with either side as the classes
  SmoothEstimate smooth_;
  const int32_t* known_y_ = nullptr;
};

}  // namespace lnc
