using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Lists the loops that transfers close where the walks around them are few, as they are for nearly all. Each hop of a
/// <see cref="WalkSearch"/> waits for memory, so several take turns and their waits overlap.
/// </summary>
/// <remarks>
/// A step costs a fraction of one of <see cref="CycleReach"/>, but in a dense group walks multiply. So a search gives
/// up at a limit, which halves each time that one does and recovers with each that finishes.
/// </remarks>
internal sealed class SparseLoops(
    LiveView view, Hubs hubs, SureHubs sure, CycleSettings settings, long window, int mostWalks)
{
    private const int FewestWalks = 16;
    private const int Lanes = 16;

    private readonly Lane[] _lanes =
        [.. Enumerable.Range(0, Lanes).Select(_ => new Lane(new WalkSearch(view, hubs, sure, settings)))];

    // By transfer: its part of the loops, or a negative count where its search gave up.
    private readonly AccountMap<(int Start, int Count)> _listed = new();
    private readonly List<int[]> _loops = [];
    private (long Version, long Horizon) _listedAt;
    private int _allowance = WalkTree.Capacity;

    private bool Applies => settings.Ordered && settings.AmountTolerance is null;

    private (long Version, long Horizon) Now => (view.Version, view.Ledger.Horizon);

    /// <summary>Searches ahead, for calls of <see cref="TryList"/> that come before the ledger changes.</summary>
    public void Prepare(ReadOnlySpan<Link> closers)
    {
        _listed.Clear();
        _loops.Clear();
        _listedAt = Now;
        sure.Trim();
        for (var (next, busy) = (0, 0); Applies && (next < closers.Length || busy > 0);)
        {
            while (busy < Lanes && next < closers.Length)
            {
                busy += TryStart(_lanes[busy], closers[next++]) ? 1 : 0;
            }

            foreach (var lane in _lanes.AsSpan(0, busy))
            {
                lane.Search.Prefetch();
            }

            for (var at = 0; at < busy; at++)
            {
                if (_lanes[at].Search.TakeTurn() is { } isDone)
                {
                    Finish(_lanes[at], isDone);
                    _lanes[at].IsBusy = false;
                }
            }

            for (var at = busy - 1; at >= 0; at--)
            {
                if (!_lanes[at].IsBusy)
                {
                    busy--;
                    (_lanes[at], _lanes[busy]) = (_lanes[busy], _lanes[at]);
                }
            }
        }
    }

    /// <summary>Gives each loop as its accounts, in the direction of flow.</summary>
    /// <returns>False if it gave up, or there are too many loops.</returns>
    public bool TryList(in Link closer, out ReadOnlySpan<int[]> loops)
    {
        if (Applies && (_listedAt != Now || _listed.IndexOf(closer.Transfer) < 0))
        {
            Prepare([closer]);
        }

        var index = _listed.IndexOf(closer.Transfer);
        var (start, count) = index < 0 ? (0, -1) : _listed.Entries[index].Value;
        loops = CollectionsMarshal.AsSpan(_loops).Slice(start, Math.Max(0, count));
        return count >= 0;
    }

    private bool TryStart(Lane lane, in Link closer)
    {
        var (from, to) = (Math.Max(closer.Time - window, view.Ledger.Horizon), closer.Time);

        // Where a cluster must fetch, that is what costs, and labels fetch less.
        if (!view.HasWhole(from))
        {
            _listed.GetOrAdd(closer.Transfer, out _) = (0, -1);
            return false;
        }

        var mayClose = view.MayHaveContacts(1, closer.To, Direction.Out, from, to)
            && view.MayHaveContacts(1, closer.From, Direction.In, from, to);

        // A transfer that ties with the closer may follow it, so that times do not simply rise from the receiver on.
        if (!mayClose || view.Contacts(closer.To, Direction.Out, to, to).MoveNext())
        {
            _listed.GetOrAdd(closer.Transfer, out _) = (0, mayClose ? -1 : 0);
            return false;
        }

        (lane.Transfer, lane.HubChanges, lane.IsBusy) = (closer.Transfer, sure.Changes, true);
        lane.Search.Start(closer, new TimeRange(from, to), Math.Min(mostWalks, _allowance));
        return true;
    }

    private void Finish(Lane lane, bool isDone)
    {
        view.Budget.Waive(lane.Search.Steps);
        _allowance = Math.Clamp(isDone ? _allowance + FewestWalks : _allowance / 2, FewestWalks, WalkTree.Capacity);
        var isSound = isDone && lane.HubChanges == sure.Changes;
        _listed.GetOrAdd(lane.Transfer, out _) = (_loops.Count, isSound ? lane.Search.Loops.Count : -1);
        _loops.AddRange(lane.Search.Loops);
    }

    private sealed class Lane(WalkSearch search)
    {
        public WalkSearch Search => search;

        public int Transfer { get; set; }

        public long HubChanges { get; set; }

        public bool IsBusy { get; set; }
    }
}
