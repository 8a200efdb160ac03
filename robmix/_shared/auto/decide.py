"""The default's search: through the numbers of components, and then through groups to set aside."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from robmix._engine.em import FitError
from robmix._engine.progress import report_step
from robmix._shared.auto import tuning
from robmix._shared.auto.backgrounds import FEW_ROWS, Backgrounds
from robmix._shared.auto.criterion import TRIAL, Background, Candidate, Mode, Model, assess
from robmix._shared.auto.proposals import Proposer, hope
from robmix._shared.groups import SetAside
from robmix._shared.selection import Counts, choose_count
from robmix._types import Floats

_HIDING, _TURNS = 0.1, 10  # a share of the rows; the most changes of a component
_HIDDEN_LINES = 5
_ROWS_EACH = 10  # for a parameter; with fewer, every further line gains a little by chance
_REFITS = 2  # of the proposed groups, in a round


class Decision(NamedTuple):
    mode: Mode
    background: Background
    groups: tuple[SetAside, ...]
    candidates: tuple[dict[str, Any], ...]  # in standard units
    cells: Floats  # how many they were scored on, in each column that is no predictor
    ties_spread: bool = False  # whether the final fit needed that too

    def table(self, spread: Floats) -> tuple[dict[str, Any], ...]:
        """The candidates in the data's units, in which a standard unit is `spread` (m,)."""
        shift = float(self.cells @ np.log(spread[-len(self.cells) :]))
        return tuple(
            row
            | {"log_likelihood": row["log_likelihood"] - shift}
            | {key: row[key] + 2 * shift for key in ("bic", "icl", "criterion")}
            for row in self.candidates
        )


class _Context(NamedTuple):
    """What stays fixed while the components are fitted."""

    background: Background
    groups: tuple[SetAside, ...]
    weights: Floats  # (n,): each row's chance of being in no group

    @staticmethod
    def of(candidate: Candidate) -> "_Context":
        return _Context(candidate.background, candidate.groups, candidate.weights)


class _Search:
    def __init__(
        self, model: Model, counts: Counts, rng: np.random.Generator, atoms: Floats | None
    ) -> None:
        self.model, self.counts, self.given = model, counts, len(counts.values) == 1
        columns, q = model.columns, model.n_predictors
        self.proposer = Proposer(columns, q, rng)
        self.backgrounds = Backgrounds(columns[q:], q > 0, model.beliefs.reach, atoms)
        self.log_n = math.log(model.columns.shape[1])
        self.table: dict[tuple[int, str, int], Candidate] = {}
        self.fitted = np.zeros(model.columns.shape[1]), self.backgrounds.fixed  # and to which rows
        self.latest: dict[int, Candidate] = {}  # by the number of components

    def assess(self, mode: Mode, background: Background, groups: tuple[SetAside, ...]) -> Candidate:
        return assess(self.model, mode, background, groups, self.given)

    def leaders(self) -> dict[tuple[int, int], Candidate]:
        """The best form for each number of components and of groups."""
        ranked = sorted(self.table.values(), key=_as_form, reverse=True)
        return {(one.mode.n_components, len(one.groups)): one for one in ranked}

    def best(self) -> Candidate:
        return min(self.leaders().values(), key=_criterion)

    def rows(self) -> Iterator[dict[str, Any]]:
        """A worse form gains nothing by hiding the overlap that the best one shows."""
        best, leaders = self.best(), self.leaders()
        for (count, _, groups), one in sorted(self.table.items(), key=lambda item: item[0]):
            leader = leaders[count, groups]
            criterion = leader.criterion + (one.given_count - leader.given_count)
            yield one._replace(criterion=criterion).row(one is best)

    def _modes(
        self, count: int, context: _Context, near: Sequence[Mode], effort: float
    ) -> list[Candidate]:
        """Best first."""
        background, groups, weights = context
        modes = self.model.search(count, weights, background.log_density, near, effort)
        found = [self.assess(mode, background, groups) for mode in modes]
        if not (found := [one for one in found if one.criterion < math.inf]):
            raise FitError(
                "No sound fit: from every start a component emptied or collapsed. Try fewer of "
                "them."
            )
        for one in found if count in self.counts.values else ():
            key = count, one.mode.form, len(groups)
            self.table[key] = min(one, self.table.get(key, one), key=_as_form)
        return sorted(found, key=_as_form)

    def fit(self, count: int, context: _Context, near: Sequence[Mode], effort: float) -> Candidate:
        """The best candidate with `count` components. A search tries both kinds of background."""
        best = self._with_background(count, context, near, effort)
        if effort < 0.5 or self.backgrounds.atoms is None:
            return best
        own = best.background
        for atoms in [False] * (own.n_parameters > 0) + [True] * (not own.atoms):
            other = context._replace(background=self.backgrounds.first(atoms))
            with suppress(FitError):
                rival = self._with_background(
                    count, other, [best.mode], 0.5 * bool(atoms or own.atoms)
                )
                best = min(best, rival, key=_as_form)
        return best

    def _background_for(self, one: Candidate) -> Background | None:
        """Much the same rows get the same one again."""
        rows = one.strays
        if (share := rows.mean()) * len(rows) < FEW_ROWS or share > 0.9:
            return None
        if not _alike(rows, self.fitted[0]):
            others = one.log_density + np.log(np.maximum(1 - rows, 1e-300) / (1 - share))
            self.fitted = rows, self.backgrounds.fit(rows, others)
        return self.fitted[1]

    def _with_background(
        self, count: int, context: _Context, near: Sequence[Mode], effort: float
    ) -> Candidate:
        """The background follows its rows, and those of any component that looks like it.

        Heavy tails hide such rows, so they are taken from the form that leaves the most.
        """
        found = self._modes(count, context, near, effort)
        if context.background.n_parameters and found[0].strays.sum() < 1:  # it has lost its rows
            plain = context._replace(background=self.backgrounds.fixed)
            with suppress(FitError):
                return min(found[0], self._modes(count, plain, [found[0].mode], 0)[0], key=_as_form)
        for _ in range(2 if effort >= 0 else 0):
            best, rows = found[0], [one.strays for one in found]
            at = int(np.argmax([one.sum() for one in rows]))
            if (background := self._background_for(found[at])) is None:
                break
            price = (background.n_parameters - context.background.n_parameters) * self.log_n / 4
            if rows[at] @ (background.log_density - context.background.log_density) < 1 + price:
                break
            context, odd = (
                context._replace(background=background),
                (found[at].wide & (found[at].odd > 0)).any(),
            )
            with suppress(FitError):
                found = self._modes(
                    count,
                    context,
                    [found[at].mode, best.mode][: 1 + (at > 0)],
                    effort / 2 if odd or at else 0,
                )
            if _as_form(found[0]) >= _as_form(best):
                return best
        return found[0]

    def _next_to(self, count: int, context: _Context, effort: float) -> Candidate:
        near = [self.latest[k] for k in (count, count - 1, count + 1) if k in self.latest]
        context = context._replace(background=near[0].background) if near else context
        self.latest[count] = self.fit(count, context, [one.mode for one in near], effort)
        return self.latest[count]

    def through_counts(self, context: _Context) -> None:
        def promising(new: Candidate, old: Candidate) -> bool:
            """Laxer than the criterion: overlap may vanish, and lines gain, only with more."""
            lax = new.bic - (new.n_parameters - old.n_parameters) * self.log_n / 2 < old.bic
            better = new.criterion < old.criterion or new.apart < old.apart
            room = _ROWS_EACH * old.mode.n_parameters < len(old.log_density)
            return better or (lax and room and self.model.n_predictors > 0)

        def fit(count: int) -> Candidate:
            """One more gets a short trial first, if the last has left few rows unexplained."""
            last = self.latest.get(count - 1)
            if last and count > 2 and last.posterior[count - 1].mean() < _HIDING:
                with suppress(FitError):
                    if not promising(trial := self._next_to(count, context, TRIAL), last):
                        return trial
            return self._next_to(count, context, 1)

        choose_count(self.counts, fit, promising)
        if self.model.n_predictors > 2 and self.best().mode.n_components == 1:
            # Among many predictors, a few lines fit several hardly better than one does.
            for count in [k for k in self.counts.values if max(self.latest) < k <= _HIDDEN_LINES]:
                with suppress(FitError):
                    self._next_to(count, context, 1)
        for count in sorted(self.latest, reverse=True)[1:]:  # each again, from the one above it
            above = self.latest.get(count + 1)
            if (
                above
                and above.bic < self.latest[count].bic
                and self.latest[count].criterion > self.best().criterion
            ):
                with suppress(FitError):
                    self._next_to(count, context, 0)

    def _fewer(self, one: Candidate) -> Iterator[Candidate]:
        for k in range(one.mode.n_components):
            yield self.assess(self.model.without(one.mode, k), one.background, one.groups)

    def _without_odd(self, one: Candidate, count: int) -> None:
        """Fit `count` components, with the oddest of `one` in the background or in a clump.

        The groups return in the latter case, since one may be the component that it displaced.
        """
        if one.odd[k := int(one.odd.argmax())] <= 0:
            return
        mode, context = self.model.without(one.mode, k), _Context.of(one)
        if one.wide[k]:
            background = self._background_for(one._replace(odd=one.odd == one.odd[k]))
            context = context._replace(background=background or one.background)
        else:
            rest = self.assess(mode, one.background, ())
            clump = self.proposer.clump(one.posterior[k], rest.log_density)[0]
            context = _Context.of(self.assess(mode, one.background, (clump,)))
        self.fit(count, context, [mode], 0)

    def from_below(self, background: Background) -> None:
        """Build a given number of components up one by one, if the best so far is in doubt.

        Among many outliers, random starts seldom place three or more at once.
        """
        count = (best := self.best()).mode.n_components
        spreads = self.model.shape(best.mode, best.posterior[:count]).log_spreads
        even = np.ptp(spreads) < math.log(self.model.beliefs.wider)
        split = best.given_count > best.apart + 8 * self.log_n
        if (
            self.given
            and count > 2
            and (best.posterior[count].mean() > _HIDING or split or not even)
        ):
            with suppress(FitError):
                self.build(count, _Context.of(best)._replace(background=background))

    def build(self, count: int, context: _Context) -> None:
        self.latest.clear()
        for k in range(1, count + 1):
            self._next_to(k, context, 0.3 if k > 1 else 1)

    def around_best(self) -> Candidate | None:
        """Add a component to the best candidate and take one away, for as long as that helps.

        Returns the last fit with one more. A component may hide among many stray rows, which
        therefore get further tries.
        """
        idle, wider = 0, None
        for turn in range(_TURNS):
            count, context = (best := self.best()).mode.n_components, _Context.of(best)
            if idle > (best.posterior[count].mean() > _HIDING) * min(count - 1, 2):
                break
            if best.mode.settled and self.given and best.posterior[count:].sum() < 1:
                break
            self.latest[count] = best
            with suppress(FitError):
                for k in count + 1, count - 1:
                    stale = k not in self.latest or len(self.latest[k].groups) != len(best.groups)
                    if (k > count or k in self.counts.values) and (stale or turn or best.groups):
                        if k > count:
                            self.latest.pop(k, None)  # or it would win again
                        self._next_to(k, context, 0.3 if stale and (turn or best.groups) else 0)
                wider = self.latest[count + 1]
                if wider.log_density.sum() > best.log_density.sum() + self.log_n:
                    self._next_to(count, context, 0)
                    # The models' own search sees no overlap and no tightness.
                    fewer = min(self._fewer(wider), key=_criterion)
                    if fewer.groups or not _same(fewer, self.latest[count]):
                        self.refit(fewer)
                    self._without_odd(wider, count)
                if not idle:
                    self._without_odd(best, count - (count - 1 in self.counts.values))
                spare = len(best.groups) > 1 or best.posterior[count + 1 :].sum() < 2
                for g in range(len(best.groups) if spare and not turn else 0):
                    fewer = self.assess(
                        best.mode, best.background, (*best.groups[:g], *best.groups[g + 1 :])
                    )
                    self.fit(count, _Context.of(fewer), [best.mode], 0)
            idle = 0 if self.best().criterion < best.criterion - 1 else idle + 1
        return wider

    def beside(self, best: Candidate) -> Iterator[Candidate]:
        for group in self.proposer.beside(best, self.model.leverage):
            yield self.assess(best.mode, best.background, (*best.groups, group))

    def _instead(self, best: Candidate, wider: Candidate | None) -> Iterator[Candidate]:
        for source in best, wider:
            if source is None or source.mode.n_components - 1 not in self.counts.values:
                continue
            rests = self._fewer(source) if source.bic <= best.bic + self.log_n else ()
            for k, rest in enumerate(rests):
                if source.posterior[k].mean() < 0.5:
                    for group in self.proposer.instead(source.posterior[k], rest.log_density):
                        yield self.assess(rest.mode, rest.background, (*rest.groups, group))

    def _promise(self, proposal: Candidate) -> float:
        """Its criterion, less what it would shed with the components that it does not need."""
        fewer = proposal.mode.n_components - 1 in self.counts.values
        return proposal.apart if fewer else proposal.criterion

    def refit(self, proposal: Candidate) -> None:
        """Alternate between the components and the groups."""
        count = proposal.mode.n_components
        near = [proposal.mode]
        if count > 1:  # the group may leave a component with nothing to do
            near.append(
                self.model.without(
                    proposal.mode, int(proposal.posterior[:count].sum(axis=1).argmin())
                )
            )
        for effort in 0.5, 0:
            fit = self.fit(
                count, _Context.of(proposal), near if effort else [proposal.mode], effort
            )
            groups = list(fit.groups)
            for g, group in enumerate(fit.groups):
                others = self.assess(fit.mode, fit.background, (*groups[:g], *groups[g + 1 :]))
                if (members := fit.posterior[count + 1 + g]).sum() >= 1:
                    groups[g] = self.proposer.refit(group, members, others.log_density)
            proposal = self.assess(fit.mode, fit.background, tuple(groups))
            if self._promise(proposal) > (best := self.best()).criterion + self.log_n:
                if count > 2 and groups and proposal.apart < best.apart:  # one may yet be found
                    self.build(count, _Context.of(proposal))
                return
        fit = self.fit(count, _Context.of(proposal), [proposal.mode], 0)
        # A component may have served only the rows that the group now has.
        while (count := count - 1) in self.counts.values:
            last, fit = fit, self.fit(count, _Context.of(fit), [fit.mode], 0)
            if fit.criterion > last.criterion:
                break

    def try_groups(self, proposals: Iterable[Candidate]) -> None:
        best, tried = self.best(), list[Floats]()
        for proposal in sorted(proposals, key=_bic):
            members = proposal.posterior[-1]
            same = any(_alike(members, other) for other in tried)
            hopeful = proposal.bic < best.bic + hope(members.sum()) * self.log_n
            if hopeful and len(tried) < _REFITS and not same:
                tried.append(members)
                with suppress(FitError):
                    self.refit(proposal)

    def add_group(self, wider: Candidate | None) -> bool:
        """Try to set one more group aside. Returns whether that gave the best candidate."""
        report_step("groups of outliers")
        best = self.best()
        self.try_groups([*self.beside(best), *self._instead(best, wider)])
        return len(self.best().groups) > len(best.groups)


def _alike(members: Floats, others: Floats) -> bool:
    return bool(abs(members - others).sum() < 0.2 * members.sum())


def _same(one: Candidate, other: Candidate) -> bool:
    """Whether each component of `one` has most of the rows of one of the other's."""
    count = one.mode.n_components
    shared = one.posterior[:count] @ (other.posterior[:count] > 0.5).T
    own = (other.posterior[:count] > 0.5).sum(axis=1)
    return bool((shared > 0.75 * own).any(axis=0).all() and (shared > 0.75 * own).any(axis=1).all())


def _bic(candidate: Candidate) -> float:
    return candidate.bic


def _as_form(candidate: Candidate) -> float:
    return candidate.given_count


def _criterion(candidate: Candidate) -> float:
    return candidate.criterion


def decide(
    model: Model,
    counts: Counts,
    start: Mode | None,
    explore: bool,
    rng: np.random.Generator,
    atoms: Floats | None = None,
) -> Decision:
    """The candidate of lowest criterion. Unless told to `explore`, it only follows the `start`.

    For `atoms`, see `Backgrounds`.
    """
    search, n = _Search(model, counts, rng, atoms), model.columns.shape[1]
    plain = _Context(search.backgrounds.fixed, (), np.ones(n))
    if start is not None:
        search.latest[start.n_components] = search.fit(start.n_components, plain, [start], -1)
    if (
        explore
        and (model.leverage > tuning.FAR_LEVERAGE).sum() >= 2
        and (outer := model.leverage > 1).mean() < 0.5
    ):
        # Far predictors would mislead every start, so their rows wait in a group at first.
        group = search.proposer.clump(outer.astype(np.float64), np.zeros(n), 1)[0]
        with suppress(FitError):
            search.through_counts(
                plain._replace(groups=(group,), weights=np.where(outer, 0.0, 1.0))
            )
            best = search.best()
            search.refit(best)
            # The others return: only those that the lines do not explain need stay.
            search.try_groups(search.beside(search.assess(best.mode, best.background, ())))
            search.fit(
                best.mode.n_components, plain._replace(background=best.background), [best.mode], 0.5
            )
    if explore and (start is not None or not search.table):
        try:
            search.through_counts(plain)
        except FitError:  # every random start may have put a component on an outlier
            search.build(counts.values[0], plain)
    if explore:
        search.from_below(plain.background)
    while explore:
        wider = search.around_best()
        if len(search.best().groups) >= tuning.MOST_GROUPS or not search.add_group(wider):
            break
    best = search.best()
    cells = (1.0 - np.isnan(model.columns[model.n_predictors :])).sum(axis=1)
    return Decision(best.mode, best.background, best.groups, tuple(search.rows()), cells)
