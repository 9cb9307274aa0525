using System.Runtime.CompilerServices;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Remembers which busy accounts are hubs, since counting an account's load costs more than reading on through it.
/// A yes holds for the closing times of the next sixteenth of a window, and only a cancel can undo it. A no may be
/// wrong. While the ledger and the closing time stay the same, so does every answer.
/// </summary>
internal sealed class SureHubs(LiveView view, Hubs hubs, long window)
{
    private const int SpansPerWindow = 16;
    private const int MostAccounts = 1 << 16;
    private const int FirstBits = 6;

    /// <summary>An account that was no hub is counted again after so many more transfers, or spans.</summary>
    private const int Growth = 32, SpansOfNo = 8;

    private readonly int _most = hubs.Most;
    private readonly long _span = window / SpansPerWindow;

    // Open addressing, so that the one line of a lookup can be requested ahead.
    private Verdict[] _verdicts = new Verdict[1 << FirstBits];
    private int _bits = FirstBits;
    private int _count;

    /// <summary>How often an answer has changed. A search that was given both may have gone wrong.</summary>
    public long Changes { get; private set; }

    public bool Contains(int account, long closing)
    {
        var count = CountOf(view.WholeTimelines(account));
        return count > _most && Recall(account, closing, count);
    }

    /// <summary>False for an account that is plainly no hub. For another, it prepares <see cref="Contains"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool MayContain(int account, in Timelines timelines)
    {
        var isBusy = CountOf(timelines) > _most;
        Prefetch.Item(in _verdicts[isBusy ? HomeOf(account) : 0]);
        return isBusy;
    }

    public void Forget(int account)
    {
        ref var verdict = ref SlotOf(account);
        verdict = verdict with { UntilCount = 0 };
    }

    public void Clear()
    {
        if (_count > 0)
        {
            (_verdicts, _bits, _count) = (new Verdict[1 << FirstBits], FirstBits, 0);
        }
    }

    /// <summary>Call it between searches.</summary>
    public void Trim()
    {
        if (_count > MostAccounts)
        {
            Clear();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CountOf(in Timelines timelines) =>
        timelines[(int)Direction.Out].Count + timelines[(int)Direction.In].Count;

    private int HomeOf(int account) => (int)(((uint)account * 0x9E3779B9u) >> (32 - _bits));

    private ref Verdict SlotOf(int account)
    {
        var at = HomeOf(account);
        while (_verdicts[at].Key != ~account && _verdicts[at].Key != 0)
        {
            at = (at + 1) & (_verdicts.Length - 1);
        }

        return ref _verdicts[at];
    }

    private bool Recall(int account, long closing, int count)
    {
        var verdict = SlotOf(account);
        var isCurrent = verdict.IsHub
            ? closing >= verdict.From && closing <= verdict.From + _span
                && verdict.From + _span - window >= view.Ledger.Horizon
            : count < verdict.UntilCount && Math.Abs(closing - verdict.From) <= SpansOfNo * _span;
        return isCurrent ? verdict.IsHub : Judge(account, closing, count);
    }

    private bool Judge(int account, long closing, int count)
    {
        if (4 * _count >= _verdicts.Length)
        {
            Grow();
        }

        ref var verdict = ref SlotOf(account);
        var isHub = hubs.IsHubThroughout(account, new TimeRange(closing, closing + _span));
        Changes += verdict.UntilCount != 0 && isHub != verdict.IsHub ? 1 : 0;
        _count += verdict.Key == 0 ? 1 : 0;
        verdict = new Verdict(closing, ~account, isHub ? int.MaxValue : count + Growth);
        return isHub;
    }

    private void Grow()
    {
        var old = _verdicts;
        _verdicts = new Verdict[1 << ++_bits];
        foreach (var verdict in old.Where(each => each.Key != 0))
        {
            SlotOf(~verdict.Key) = verdict;
        }
    }

    /// <param name="From">The closing time for which it was counted.</param>
    /// <param name="Key">The account's complement, or 0 in an empty slot.</param>
    /// <param name="UntilCount">The number of contacts at which a no is counted again.</param>
    private readonly record struct Verdict(long From, int Key, int UntilCount)
    {
        public bool IsHub => UntilCount == int.MaxValue;
    }
}
