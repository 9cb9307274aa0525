using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Money returns to where it started. <see cref="CycleReach"/> rules out nearly every transfer after a few contacts, and
/// otherwise leaves a small subgraph. This walks that subgraph for loops of accounts, and <see cref="CycleProver"/>
/// picks transfers for each.
/// </summary>
internal sealed class CycleRule : BatchRule
{
    private readonly CycleSettings _settings;
    private readonly CycleProver _prover;
    private readonly CycleReach _reach;
    private readonly AccountMap<Node> _nodes = new();
    private readonly List<int> _path = [];
    private Link _transfer;

    public CycleRule(RuleContext context)
        : base(context, RuleNames.Cycle, context.Settings.Cycle.Enabled, context.Settings.Cycle.Window)
    {
        _settings = context.Settings.Cycle;
        _prover = new CycleProver(View, _settings, Window);
        _reach = new CycleReach(View, _settings, Window, _prover);
    }

    public override bool FeedsRings => true;

    public override void Search(in Link transfer)
    {
        if (!_reach.MayClose(transfer))
        {
            return;
        }

        _transfer = transfer;
        IndexSubgraph();
        _path.Clear();
        _path.Add(transfer.From);
        Walk(transfer.To, near: 0, far: 0);
    }

    public override bool CanBeSubject(int accounts) => accounts >= _settings.MinLength && accounts <= _settings.MaxLength;

    public override int[]? Prove(ReadOnlySpan<int> subject, long from, long to) => _prover.Prove(subject, from, to);

    public override bool Accepts(int[] proof) => _prover.Accepts(proof);

    /// <summary>UTF-8 sorts as .NET's ordinal comparison does, except that UTF-16 puts surrogate pairs before U+E000.</summary>
    private static bool SortsBefore(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right)
    {
        static int Rank(byte lead) => lead is 0xEE or 0xEF ? lead + 0x10 : lead;
        var same = left.CommonPrefixLength(right);
        return same < right.Length && (same == left.Length || Rank(left[same]) < Rank(right[same]));
    }

    /// <summary>Finds, for each account, how few hops lead from it to the loop's end, and how late it can set out.</summary>
    private void IndexSubgraph()
    {
        _reach.Steps.Sort();
        var steps = CollectionsMarshal.AsSpan(_reach.Steps);
        _nodes.Clear();
        _nodes.GetOrAdd(_transfer.From, out _) = new Node { LatestNear = Window, LatestFar = Window };
        for (var i = 0; i < steps.Length; i++)
        {
            ref var node = ref _nodes.GetOrAdd(steps[i].From, out var added);
            node = added ? new Node { Start = i, Hops = _settings.MaxLength, LatestNear = -1, LatestFar = -1 } : node;
            node.End = i + 1;
        }

        for (var (round, changed) = (1, true); changed && round < _settings.MaxLength; round++)
        {
            View.Budget.Spend(steps.Length / 4);
            changed = false;
            foreach (var step in steps)
            {
                changed |= _nodes.IndexOf(step.To) is >= 0 and var next && Relax(step, _nodes.Entries[next].Value);
            }
        }
    }

    private bool Relax(CycleStep step, Node next)
    {
        var (near, far) = PositionsOf(step.Time);
        near = near <= Math.Max(next.LatestNear, next.LatestFar) ? near : -1;
        far = far <= next.LatestFar ? far : -1;
        ref var node = ref _nodes.GetOrAdd(step.From, out _);
        if ((near < 0 && far < 0) || (near <= node.LatestNear && far <= node.LatestFar && next.Hops + 1 >= node.Hops))
        {
            return false;
        }

        (node.LatestNear, node.LatestFar) = (Math.Max(node.LatestNear, near), Math.Max(node.LatestFar, far));
        node.Hops = Math.Min(node.Hops, next.Hops + 1);
        return true;
    }

    /// <summary>A time's place in each half of the loop, going forward, as <see cref="CycleReach"/> defines them; -1 outside it.</summary>
    private (long Near, long Far) PositionsOf(long time)
    {
        var offset = time - _transfer.Time;
        return _settings.Ordered ? (offset >= 0 ? offset : -1, offset <= 0 ? offset + Window : -1) : (0, -1);
    }

    private void Walk(int account, long near, long far)
    {
        var node = _nodes.IndexOf(account) is >= 0 and var index ? _nodes.Entries[index].Value : default;
        if (node.Start == node.End || _path.Count + node.Hops > _settings.MaxLength || (near > node.LatestNear && far > node.LatestFar))
        {
            return;
        }

        _path.Add(account);
        var steps = _reach.Steps;
        for (var i = node.Start; i < node.End;)
        {
            // Of the transfers to one account, only the best place reached in each half matters.
            var (next, nextNear, nextFar) = (steps[i].To, long.MaxValue, long.MaxValue);
            for (; i < node.End && steps[i].To == next; i++)
            {
                View.Budget.Spend();
                var (stepNear, stepFar) = PositionsOf(steps[i].Time);
                nextNear = stepNear >= near ? Math.Min(nextNear, stepNear) : nextNear;
                nextFar = Math.Min(nextNear, stepFar >= far ? Math.Min(nextFar, stepFar) : nextFar);
            }

            if (nextFar != long.MaxValue && next == _transfer.From)
            {
                Close();
            }
            else if (nextFar != long.MaxValue && !_path.Contains(next))
            {
                Walk(next, nextNear, nextFar);
            }
        }

        _path.RemoveAt(_path.Count - 1);
    }

    private void Close()
    {
        var names = View.Ledger.Accounts;
        var first = 0;
        for (var i = 1; i < _path.Count; i++)
        {
            first = SortsBefore(names[_path[i]], names[_path[first]]) ? i : first;
        }

        Span<int> subject = stackalloc int[_path.Count];
        for (var i = 0; i < subject.Length; i++)
        {
            subject[i] = _path[(first + i) % subject.Length];
        }

        if (CanBeSubject(subject.Length) && !Stands(subject))
        {
            Report(subject, Prove(subject, _transfer.Time - Window, _transfer.Time + Window));
        }
    }

    private struct Node
    {
        public int Start;
        public int End;
        public int Hops;
        public long LatestNear;
        public long LatestFar;
    }
}
