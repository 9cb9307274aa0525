using System.Runtime.CompilerServices;
using LHGstore.Engine.Ledger;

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

    /// <summary>An account that was no hub is counted again after so many more transfers.</summary>
    private const int Growth = 32;

    private readonly int _most = hubs.Most;
    private readonly long _span = window / SpansPerWindow;
    private readonly AccountMap<Verdict> _verdicts = new();

    /// <summary>How often an answer has changed. A search that was given both may have gone wrong.</summary>
    public long Changes { get; private set; }

    public bool Contains(int account, long closing) => Contains(account, view.WholeTimelines(account), closing);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Contains(int account, in Timelines timelines, long closing)
    {
        var count = timelines[(int)Direction.Out].Count + timelines[(int)Direction.In].Count;
        return count > _most && Recall(account, closing, count);
    }

    public void Forget(int account)
    {
        if (_verdicts.IndexOf(account) is >= 0 and var index)
        {
            _verdicts.Entries[index].Value = default;
        }
    }

    public void Clear() => _verdicts.Clear();

    /// <summary>Call it between searches.</summary>
    public void Trim()
    {
        if (_verdicts.Count > MostAccounts)
        {
            _verdicts.Clear();
        }
    }

    private bool Recall(int account, long closing, int count)
    {
        ref var verdict = ref _verdicts.GetOrAdd(account, out _);
        var isCurrent = closing >= verdict.From && closing <= verdict.From + _span
            && verdict.From + _span - window >= view.Ledger.Horizon;
        if (!isCurrent || count >= verdict.UntilCount)
        {
            var isHub = hubs.IsHubThroughout(account, new TimeRange(closing, closing + _span));
            Changes += verdict != default && isHub != (verdict.UntilCount == int.MaxValue) ? 1 : 0;
            verdict = new Verdict(closing, isHub ? int.MaxValue : count + Growth);
        }

        return verdict.UntilCount == int.MaxValue;
    }

    private readonly record struct Verdict(long From, int UntilCount);
}
