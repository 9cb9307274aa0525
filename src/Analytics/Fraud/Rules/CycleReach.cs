using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

internal readonly record struct CycleStep(int From, int To, long Time) : IComparable<CycleStep>
{
    public int CompareTo(CycleStep other) => From != other.From ? From.CompareTo(other.From) : To.CompareTo(other.To);
}

/// <summary>
/// Decides cheaply whether a new transfer at time t can lie on a loop, by growing the accounts reachable forward from its
/// receiver and backward from its sender, always on the cheaper side, until one side runs dry or they span the longest loop.
/// </summary>
/// <remarks>
/// The new transfer may sit anywhere in the loop. Going forward from it, times rise from t (the near half), fall once to
/// the loop's start, and rise again to t (the far half). Give a near time the position time - t, and a far time
/// time - t + window: then the loop is ordered and within the window exactly when positions never fall and no near step
/// follows a far one. Going backward is the mirror image. So an account needs two labels only, the lowest position from
/// which each half is open to it, and each contact is read at most once a side.
/// </remarks>
internal sealed class CycleReach(LiveView view, CycleSettings settings, long window, CycleProver prover)
{
    private readonly Front _forward = new(Direction.Out, sign: 1);
    private readonly Front _backward = new(Direction.In, sign: -1);
    private Link _transfer;

    /// <summary>After a true answer, includes every transfer of every loop through the new one.</summary>
    public List<CycleStep> Steps { get; } = [];

    public bool MayClose(in Link transfer)
    {
        var (from, to) = (transfer.Time - window, transfer.Time + window);
        if (!view.MayHaveContacts(1, transfer.To, Direction.Out, from, to) || !view.MayHaveContacts(1, transfer.From, Direction.In, from, to))
        {
            return false;
        }

        _transfer = transfer;
        Steps.Clear();
        Start(_forward, transfer.To, transfer.From);
        Start(_backward, transfer.From, transfer.To);
        var hasMetAtHub = false;
        for (var hops = 1; hops < settings.MaxLength; hops++)
        {
            hasMetAtHub = hasMetAtHub || TryMeetAtHub(_forward, _backward) || TryMeetAtHub(_backward, _forward);
            if (_forward.Frontier.Count == 0 || _backward.Frontier.Count == 0)
            {
                return true;
            }

            var side = _forward.Cost <= _backward.Cost ? _forward : _backward;
            Expand(side);
            if (side.Frontier.Count == 0)
            {
                return side.HasReachedGoal;
            }

            AddFrontierCost(side);
        }

        foreach (var (account, _) in _forward.Labels.Entries)
        {
            if (_backward.Labels.IndexOf(account) >= 0)
            {
                return true;
            }
        }

        return _forward.HasReachedGoal || _backward.HasReachedGoal;
    }

    /// <summary>
    /// When one side has narrowed to a single account, every loop not yet read passes through it, and only once. The other
    /// side then need not look beyond it. So two customers of one exchange who pay each other do not read the exchange.
    /// </summary>
    private bool TryMeetAtHub(Front narrowed, Front other)
    {
        // The account stays marked as queued, so it never rejoins the frontier.
        if (narrowed.Frontier is not [var hub] || !other.Frontier.Remove(hub))
        {
            return false;
        }

        other.Cost -= view.Cost(hub, other.Direction, _transfer.Time - window, _transfer.Time + window);
        other.HasReachedGoal = true;
        return true;
    }

    private void Start(Front side, int root, int goal)
    {
        (side.Root, side.Goal, side.HasReachedGoal, side.Cost) = (root, goal, false, 0);
        side.Labels.Clear();
        side.Frontier.Clear();
        Arrive(side, root, near: 0, far: 0);
        AddFrontierCost(side);
    }

    private void AddFrontierCost(Front side)
    {
        foreach (var account in side.Frontier)
        {
            side.Cost += view.Cost(account, side.Direction, _transfer.Time - window, _transfer.Time + window);
        }
    }

    private void Expand(Front side)
    {
        (side.Expanding, side.Frontier) = (side.Frontier, side.Expanding);
        side.Frontier.Clear();
        foreach (var account in side.Expanding)
        {
            view.Ledger.Graph.Timeline(account, side.Direction).PrefetchEnd();
        }

        foreach (var account in side.Expanding)
        {
            ref var stored = ref side.Labels.GetOrAdd(account, out _);
            var label = stored;
            (stored.ReadNear, stored.ReadFar, stored.IsQueued) = (label.Near, label.Far, false);
            Read(side, account, label.Near, label.ReadNear, isFar: false);
            Read(side, account, label.Far, label.ReadFar, isFar: true);
        }
    }

    /// <summary>Follows the contacts of one half whose positions are at least <paramref name="low"/> and below <paramref name="high"/>.</summary>
    private void Read(Front side, int account, long low, long high, bool isFar)
    {
        if (low >= high)
        {
            return;
        }

        var origin = _transfer.Time - (isFar ? side.Sign * window : 0);
        var (first, last) = (origin + (side.Sign * low), origin + (side.Sign * (high - 1)));
        foreach (var contact in view.Contacts(account, side.Direction, Math.Min(first, last), Math.Max(first, last)))
        {
            view.Budget.Spend();
            var (sender, receiver) = LiveView.Pair(account, side.Direction, contact.Account);
            var step = new CycleStep(sender, receiver, contact.Time);
            var isTooShort = account == side.Root && contact.Account == side.Goal && settings.MinLength > 2;
            if (contact.Account == side.Root || isTooShort || !prover.MayShareLoop(_transfer.Transfer, step))
            {
                continue;
            }

            Steps.Add(step);
            if (contact.Account == side.Goal)
            {
                side.HasReachedGoal = true;
                continue;
            }

            var position = settings.Ordered ? side.Sign * (contact.Time - origin) : 0;
            Arrive(side, contact.Account, isFar && settings.Ordered ? window + 1 : position, position);
        }
    }

    private void Arrive(Front side, int account, long near, long far)
    {
        ref var label = ref side.Labels.GetOrAdd(account, out var added);
        if (added)
        {
            label.Near = label.Far = label.ReadNear = label.ReadFar = window + 1;
            view.Ledger.Graph.PrefetchTimelines(account);
        }

        if (near < label.Near || far < label.Far)
        {
            (label.Near, label.Far) = (Math.Min(label.Near, near), Math.Min(label.Far, far));
            if (!label.IsQueued)
            {
                label.IsQueued = true;
                side.Frontier.Add(account);
            }
        }
    }

    /// <summary>Each half is open from one position, and has been read from another. Window + 1 stands for none.</summary>
    private struct Label
    {
        public long Near;
        public long Far;
        public long ReadNear;
        public long ReadFar;
        public bool IsQueued;
    }

    private sealed class Front(Direction direction, int sign)
    {
        public Direction Direction => direction;

        public int Sign => sign;

        public AccountMap<Label> Labels { get; } = new();

        public List<int> Frontier { get; set; } = [];

        public List<int> Expanding { get; set; } = [];

        public int Root { get; set; }

        public int Goal { get; set; }

        public bool HasReachedGoal { get; set; }

        /// <summary>The contacts that this side will have read once its frontier is expanded, at most.</summary>
        public long Cost { get; set; }
    }
}
