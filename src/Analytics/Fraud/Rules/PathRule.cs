using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Where money from flagged accounts went. Each pass searches from every flag, and sends what changed.
/// </summary>
internal sealed class PathRule(RuleSettings settings, ResultBook book, IDetectorListener listener, RemoteGraph? remote)
{
    private const int FlagsPerRehearsal = 64;

    private readonly Dictionary<string, List<StandingResult>> _byFlag = new(StringComparer.Ordinal);

    /// <summary>The numbers of the paths that this pass has found.</summary>
    private readonly BitSet _seen = new();

    /// <summary>Call it as the cut opens.</summary>
    public IEnumerable<Slice> Run(LedgerCut cut)
    {
        remote?.Cut.HoldsBatches = true;
        return RunFromFlags(cut);
    }

    public TimeRespectingSearch NewSearch(LedgerCut cut) =>
        new(cut, settings.Path.MaxHops, settings.Path.MaxCounterparties, settings.SearchBudget, remote?.Payments);

    private IEnumerable<Slice> RunFromFlags(LedgerCut cut)
    {
        _seen.Clear();
        var search = NewSearch(cut);
        HashSet<string> unflagged = new(_byFlag.Keys, StringComparer.Ordinal);
        foreach (var flags in cut.Flags.Chunk(FlagsPerRehearsal))
        {
            string[] flagged = [.. flags.Where(flag => flag.IsFlagged).Select(flag => flag.Account)];
            search = remote is null ? search : Rehearse(remote, cut, flagged);
            unflagged.ExceptWith(flagged);
            foreach (var slice in flagged.SelectMany(account => RunFrom(account, search, cut).Prepend(default)))
            {
                yield return slice;
            }

            remote?.Cut.HoldsBatches = false;
            yield return default;
        }

        remote?.Cut.HoldsBatches = false;
        foreach (var account in unflagged)
        {
            _byFlag.Remove(account, out var paths);
            foreach (var path in paths ?? [])
            {
                book.End(path, ResultStatus.Retracted);
                yield return default;
            }
        }
    }

    private static bool HasAged(StandingResult path, LedgerCut cut) => path.EarliestTime < cut.Horizon;

    /// <summary>Loads what the searches from these flags will read, in a round for each hop.</summary>
    /// <returns>A search that knows nothing from before the batches that have come since the last.</returns>
    private TimeRespectingSearch Rehearse(RemoteGraph graph, LedgerCut cut, string[] flagged)
    {
        graph.Cut.HoldsBatches = true;
        var sources = Array.ConvertAll(flagged, graph.NumberOf);
        graph.Payments.Rehearse(() =>
        {
            var search = NewSearch(cut);
            _ = sources.Sum(source => search.From(source).Count());
        });
        return NewSearch(cut);
    }

    private IEnumerable<Slice> RunFrom(string flagged, TimeRespectingSearch search, LedgerCut cut)
    {
        var paths = _byFlag.GetValueOrDefault(flagged) ?? [];
        var source = cut.Ledger.FindAccount(flagged);
        foreach (var arrival in source < 0 ? [] : search.From(source))
        {
            if (arrival is not null && Confirm(source, arrival, search, cut) is { } raised)
            {
                paths.Add(raised);
                _byFlag[flagged] = paths;
            }

            yield return default;
        }

        if (source >= 0 && search.WasCut)
        {
            listener.OnSearchCut(RuleNames.Path, $"account {flagged}");
            yield break;
        }

        foreach (var path in paths)
        {
            if (!_seen.Contains(path.Number))
            {
                book.End(path, HasAged(path, cut) ? ResultStatus.Expired : ResultStatus.Retracted);
            }

            yield return default;
        }

        paths.RemoveAll(path => !_seen.Contains(path.Number));
    }

    /// <returns>The path, if it is new.</returns>
    private StandingResult? Confirm(int source, Arrival arrival, TimeRespectingSearch search, LedgerCut cut)
    {
        if (book.Find(RuleNames.Path, [source, arrival.Account]) is { } path)
        {
            if (path.Proof.Length != arrival.Hops || HasAged(path, cut) || !search.CanFollow(path.Proof.ToArray()))
            {
                book.Update(path, new Witness(arrival.Chain()));
            }

            _seen.Add(path.Number);
            return null;
        }

        if (!book.HasRoomFor(RuleNames.Path))
        {
            return null;
        }

        var raised = book.RaisePath(source, arrival.Account, arrival.Chain());
        _seen.Add(raised.Number);
        return raised;
    }
}
