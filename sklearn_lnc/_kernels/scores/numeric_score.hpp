// The score of two numeric columns: screened, flattened where thin, and by levels where tied.
// Twin of corrected_means in _correction/pair.py, and of _correction/ties.py.
#pragma once
#include "scores/class_score.hpp"
#include "scores/screen.hpp"

namespace lnc {

struct TieRules {
  int32_t classmates;
  double bias, view_error, first_credit, whole_credit, thin_gain, common;
  double least_heavy, whole_heavy, most_lone_share, least_lone_share, resolved, few_rows;
};

struct NumericSettings {
  Rules correction;
  FlatteningSettings flattening;
  ScreenRules screen;
  TieRules ties;
  ClassRules classes;
  int32_t min_rows;  // a pair with fewer is not flattened
};

class NumericScore {
 public:
  NumericScore(const NumericSettings& settings, Lots lots)
      : settings_(settings),
        rules_(settings.ties),
        bound_(settings.flattening.k + 1),
        lots_(lots),
        screen_(settings.correction, settings.screen, bound_),
        by_level_{ClassScore(settings.classes, lots), ClassScore(settings.classes, lots)} {}

  // Returns the screening, with the corrected estimate as its mean.
  Screening run(const std::array<PairColumn, 2>& pair, int32_t n_all) {
    const Ties &x = describe(0, pair[0].levels, n_all), &y = describe(1, pair[1].levels, n_all);
    const double rows_to_a_level = std::max(x.rows_to_a_level, y.rows_to_a_level);
    const bool is_common = rows_to_a_level >= rules_.common, is_tied = rows_to_a_level > 1;
    const bool is_plain = std::min(x.n_levels, y.n_levels) == n_all;
    Screening found =
        screen_.run(pair[0].levels, pair[1].levels, n_all, {is_common, is_tied, is_plain});

    const bool is_judged = is_common && found.is_dependent;
    const bool has_nearest = is_judged || (found.is_thin && is_tied);
    // Beside a point mass, only the other rows can gain.
    const double narrow_share = std::min(x.narrow_share, y.narrow_share);
    const double least_gain = rules_.thin_gain * std::max(narrow_share, rules_.few_rows);
    const bool gains = screen_.is_short(found.size) || found.nearest - found.fine > least_gain;
    const bool is_heavy = x.heaviness == 1 || y.heaviness == 1;
    found.is_thin = (found.is_thin || (is_judged && gains)) && !is_heavy;

    if (found.is_thin && found.size >= std::max(settings_.min_rows, 2))
      found.mean = flattened_mean(pair, n_all);
    found.mean = raised_mean(found, has_nearest, pair, n_all);
    return found;
  }

 private:
  struct Ties {
    const int32_t* levels = nullptr;
    int64_t n_levels = 0;
    double rows_to_a_level = 0, heaviness = 0, narrow_share = 0;
  };
  struct View {
    double score, credit;  // the credit is the share of its gain to take
  };
  const NumericSettings settings_;
  const TieRules rules_;
  const int32_t bound_;
  const Lots lots_;
  PairScreen screen_;
  std::array<Ties, 2> ties_;
  std::array<ClassScore, 2> by_level_;  // with the levels of either side as classes
  LevelCounter counter_;
  CompletePair complete_;
  PairSearch search_;
  PairGrower grower_;
  Buffer<double> terms_;

  static double ramp(double value, double at_zero, double at_one) {
    return std::min(std::max((value - at_zero) / (at_one - at_zero), 0.0), 1.0);
  }

  const Ties& describe(int side, const int32_t* levels, int32_t n_all) {
    if (ties_[side].levels == levels) return ties_[side];
    int64_t counts[4];
    counter_.describe(levels, n_all, rules_.resolved, counts);
    const auto [n_present, n_levels, n_alone, n_narrow] = counts;
    const double n = std::max<double>(n_present, 1);
    const double rows_to_a_level = n_present / std::max<double>(n_levels, 1);
    const double heaviness = ramp(rows_to_a_level, rules_.least_heavy, rules_.whole_heavy) *
                             ramp(n_alone / n, rules_.most_lone_share, rules_.least_lone_share);
    return ties_[side] = {levels, n_levels, rows_to_a_level, heaviness, n_narrow / n};
  }

  double flattened_mean(const std::array<PairColumn, 2>& pair, int32_t n_all) {
    complete_.take(pair[0], pair[1], n_all);
    const auto [x, y] = complete_.columns;
    const int32_t n = complete_.n_rows;
    if (complete_.is_a_copy) search_.forget(), grower_.forget();
    terms_.resize(n);
    const PairSettings boxes{bound_, settings_.screen.extra_for_ties, 0, 1, false};
    search_.sum(x.levels, y.levels, n, boxes, terms_.data());
    grower_.flatten(settings_.correction, settings_.flattening, x, y, n, lots_.draws(n),
                    terms_.data());
    return std::accumulate(terms_.begin(), terms_.end(), 0.0) / n;
  }

  // Move the estimate towards the finer view that adds most.
  double raised_mean(const Screening& found, bool has_nearest,
                     const std::array<PairColumn, 2>& pair, int32_t n_all) {
    const double to_beat = std::max(found.mean, found.fine);
    const double chance_level =
        rules_.bias + rules_.view_error / std::sqrt(std::max(found.size, 1));
    const double nearest = has_nearest ? std::max(found.nearest, to_beat) : to_beat;
    const View of_nearest{nearest, credit(nearest - to_beat, chance_level)};
    const View of_levels = view_by_level(to_beat, chance_level, pair, n_all);
    const auto gain = [to_beat](View view) { return view.credit * (view.score - to_beat); };
    const View best = gain(of_levels) > gain(of_nearest) ? of_levels : of_nearest;
    return found.mean + best.credit * (best.score - found.mean);
  }

  // The levels of the coarser column as classes.
  View view_by_level(double to_beat, double chance_level, const std::array<PairColumn, 2>& pair,
                     int32_t n_all) {
    const auto coarseness = [](const Ties& ties) { return ties.rows_to_a_level * ties.heaviness; };
    const int coarser = coarseness(ties_[1]) > coarseness(ties_[0]);
    const double weight = ties_[coarser].heaviness;
    if (weight == 0 || ties_[coarser].narrow_share <= rules_.few_rows) return {to_beat, 0};

    const auto evidence = [to_beat](double score) {
      return std::min(score - std::min(to_beat, 0.0), 2 * (score - to_beat));
    };
    ClassScore& classes = by_level_[coarser];
    classes.set_pair(pair[1 - coarser], pair[coarser], n_all);
    const double quick = classes.plain(rules_.classmates);
    if (evidence(quick) <= rules_.first_credit * chance_level) return {to_beat, 0};
    // That may be too high, so a gain is estimated again with care.
    const double score = std::max(classes.careful(rules_.classmates, quick), to_beat);
    return {score, credit(evidence(score), chance_level) * weight};
  }

  double credit(double gain, double chance_level) const {
    return ramp(gain / chance_level, rules_.first_credit, rules_.whole_credit);
  }
};

}  // namespace lnc
