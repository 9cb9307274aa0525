using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>One walk: the account at which it ends, the time of its last transfer, and the walk before that.</summary>
internal readonly record struct Walk(long Time, int Account, short Previous, short Hops);

/// <summary>
/// Every walk in time order from one end of a closing transfer, breadth first: forward from its receiver, or backward
/// from its sender. Nothing is looked up, so an account that is reached twice is read twice. Walks stop at hubs until
/// no other is left, and may then go on through one.
/// </summary>
internal sealed class WalkTree(LiveView view, SureHubs hubs, Direction direction, int mostHops)
{
    public const int Capacity = 8192;

    private const int WalksPerTurn = 24;

    private readonly Picked[] _picked = new Picked[WalksPerTurn];
    private Walk[] _walks = new Walk[16];
    private int _pickedCount;
    private long _closing;
    private long _limit;
    private int _goal;
    private int _next;
    private int _until;
    private int _hubCost;
    private bool _mayPassHub;

    public int Count { get; private set; }

    /// <summary>The contacts that it has read, whether or not they made a walk.</summary>
    public int Reads { get; private set; }

    /// <summary>The walks that end at the transfer's other end.</summary>
    public List<int> AtGoal { get; } = [];

    /// <summary>The walks that end at their first hub.</summary>
    public List<int> AtHub { get; } = [];

    /// <summary>It has every walk that passes no hub.</summary>
    public bool HasReachedHubs { get; private set; }

    /// <summary>It has every walk that can be part of a loop.</summary>
    public bool IsWhole => _next == Count && (!_mayPassHub || AtHub.Count == 0);

    /// <summary>The walks that it has, and those that going through its hubs would add, if that is next.</summary>
    public int Cost => Count + _hubCost;

    public ref readonly Walk this[int index] => ref _walks[index];

    /// <summary>The window must not reach back past the horizon.</summary>
    public void Start(int root, int goal, TimeRange window, bool mayPassHub)
    {
        var (first, last) = direction == Direction.Out ? (window.From, window.To) : (window.To, window.From);
        _walks[0] = new Walk(first, root, Previous: 0, Hops: 0);
        (_closing, _limit, _goal, _mayPassHub) = (window.To, last, goal, mayPassHub);
        (Count, Reads, _next, _hubCost, HasReachedHubs) = (1, 0, 0, 0, false);
        AtGoal.Clear();
        AtHub.Clear();
    }

    /// <summary>
    /// The other tree has all loops without a hub, so this one need only get to that one's hubs, while they are open.
    /// </summary>
    public void AimAtHubsOf(WalkTree other)
    {
        var limit = _walks[0].Time;
        foreach (var index in other.AtHub)
        {
            var time = other[index].Time;
            limit = direction == Direction.Out ? Math.Max(limit, time) : Math.Min(limit, time);
        }

        _limit = limit;
    }

    /// <summary>Sorts the next few walks by their accounts alone, and starts loading what may extend them.</summary>
    public void Prefetch()
    {
        var (walks, picked, until) = (_walks, 0, Math.Min(Count, _next + WalksPerTurn));
        for (var index = _next; index < until; index++)
        {
            ref readonly var walk = ref walks[index];
            ref readonly var timelines = ref view.WholeTimelines(walk.Account);
            ref var next = ref _picked[picked];
            next.Walk = index;
            next.MayBeHub = hubs.MayContain(walk.Account, timelines);
            next.Timeline = timelines[(int)direction];
            picked += next.MayBeHub | timelines[(int)direction].MayHaveSince(RangeOf(walk).From) ? 1 : 0;
        }

        (_until, _pickedCount) = (until, picked);
        foreach (ref readonly var each in _picked.AsSpan(0, picked))
        {
            each.Timeline.PrefetchEnd();
        }
    }

    /// <summary>Extends the walks that were picked; or, where none is left, those that end at hubs.</summary>
    /// <returns>False if it would have more than <paramref name="most"/>, or has read twice as many.</returns>
    public bool TryGrow(int most)
    {
        if (_next == Count && !TryPassHubs(most))
        {
            return false;
        }

        foreach (ref readonly var each in _picked.AsSpan(0, _pickedCount))
        {
            if (each.MayBeHub && hubs.Contains(_walks[each.Walk].Account, _closing))
            {
                if (_mayPassHub)
                {
                    AtHub.Add(each.Walk);
                }
            }
            else if (!TryExtend(each.Walk, each.Timeline, most))
            {
                return false;
            }
        }

        _next = _until;
        if (_next == Count && !HasReachedHubs)
        {
            HasReachedHubs = true;
            foreach (var index in CollectionsMarshal.AsSpan(AtHub))
            {
                var (from, to) = RangeOf(_walks[index]);
                _hubCost += Math.Min(Capacity, view.Cost(_walks[index].Account, direction, from, to));
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (long From, long To) RangeOf(in Walk walk) =>
        direction == Direction.Out ? (walk.Time, _limit) : (_limit, walk.Time);

    private bool TryPassHubs(int most)
    {
        (_mayPassHub, _hubCost) = (false, 0);
        foreach (var index in CollectionsMarshal.AsSpan(AtHub))
        {
            if (!TryExtend(index, view.WholeTimelines(_walks[index].Account)[(int)direction], most))
            {
                return false;
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryExtend(int index, in Timeline timeline, int most)
    {
        ref readonly var walk = ref _walks[index];
        var (from, to) = RangeOf(walk);
        if (from > to || walk.Hops == mostHops)
        {
            return true;
        }

        if (timeline.TryGetAll(out var contacts))
        {
            return TryAppend(contacts, from, to, index, most);
        }

        for (var runs = timeline.Between(from, to); runs.NextRun() is { IsEmpty: false } run;)
        {
            if (!TryAppend(run, from, to, index, most))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>It reads from the end, where the window of a new transfer lies.</summary>
    private bool TryAppend(in ContactRun contacts, long from, long to, int index, int most)
    {
        if (Count + contacts.Length > _walks.Length)
        {
            Array.Resize(ref _walks, 2 * (Count + contacts.Length));
        }

        var walks = _walks;
        var (root, previous, count) = (walks[0].Account, walks[walks[index].Previous].Account, Count);
        var hops = (short)(walks[index].Hops + 1);
        var at = contacts.Length - 1;
        while (at >= 0 && contacts.TimeAt(at) > to)
        {
            at--;
        }

        var last = at;
        for (; at >= 0; at--)
        {
            var (time, account) = contacts[at];
            if (time < from)
            {
                break;
            }

            if (count >= most)
            {
                return false;
            }

            if (account == _goal)
            {
                AtGoal.Add(index);
            }
            else if (account != root && account != previous)
            {
                view.PrefetchTimelines(account);
                walks[count++] = new Walk(time, account, (short)index, hops);
            }
        }

        (Count, Reads) = (count, Reads + last - at);
        return Reads <= 2 * most;
    }

    private struct Picked
    {
        public Timeline Timeline;
        public int Walk;
        public bool MayBeHub;
    }
}
