using System.Globalization;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Given a loop of accounts, picks one transfer a hop so that the window, the order and the amounts all hold.
/// </summary>
internal sealed class CycleProver(LiveView view, CycleSettings settings, long window)
{
    private readonly ExactAmount? _growth = settings.AmountTolerance is { } tolerance
        ? ExactAmount.Parse(tolerance.ToString(CultureInfo.InvariantCulture)).Plus(new ExactAmount(1, 0))
        : null;

    private readonly List<int>[] _hops =
        [.. Enumerable.Range(0, CycleSettings.LongestLength).Select(_ => new List<int>())];
    private readonly List<int> _atTime = [];

    /// <returns>The transfers in the subject's order, or null.</returns>
    public int[]? Prove(ReadOnlySpan<int> subject, long from, long to) => Prove(subject, from, to, closer: -1);

    /// <summary>The same, with this transfer of the loop as the latest.</summary>
    public int[]? ProveClosedBy(ReadOnlySpan<int> subject, int closer) =>
        Prove(subject, view.TimeOf(closer) - window, view.TimeOf(closer), closer);

    public bool Accepts(int[] proof) =>
        FitAll(Array.ConvertAll(proof, transfer => new List<int> { transfer })) is not null;

    /// <summary>
    /// False only where no transfer of the pair at that time is close enough in amount to the given one, if any.
    /// </summary>
    public bool MayShareLoop(int transfer, (int Sender, int Receiver) pair, long time) =>
        _growth is null || transfer < 0 || HasCloseAmount(transfer, pair, time);

    private int[]? Prove(ReadOnlySpan<int> subject, long from, long to, int closer)
    {
        for (var hop = 0; hop < subject.Length; hop++)
        {
            if (closer >= 0 && view.Ledger.Transfers[closer].From == subject[hop])
            {
                _hops[hop].Clear();
                _hops[hop].Add(closer);
                continue;
            }

            view.CopyTransfers((subject[hop], subject[(hop + 1) % subject.Length]), from, to, _hops[hop]);
            if (_hops[hop].Count == 0 && !view.HasMissed)
            {
                return null;
            }
        }

        return FitAll(_hops.AsSpan(0, subject.Length));
    }

    private int[]? FitAll(ReadOnlySpan<List<int>> hops) => _growth is null ? Fit(hops) : FitAmounts([.. hops]);

    private bool HasCloseAmount(int transfer, (int Sender, int Receiver) pair, long time)
    {
        view.CopyTransfers(pair, time, time, _atTime);
        return _atTime.Exists(other => IsWithin(transfer, other) || IsWithin(other, transfer));
    }

    /// <summary>
    /// Whether <paramref name="other"/> has the smallest's currency, and an amount from it up to the tolerance above.
    /// </summary>
    private bool IsWithin(int smallest, int other)
    {
        ref readonly var low = ref view.Ledger.Transfers[smallest];
        ref readonly var high = ref view.Ledger.Transfers[other];
        var (least, most) = (view.Ledger.Transfers.ValueOf(low.Amount), view.Ledger.Transfers.ValueOf(high.Amount));
        return view.Ledger.Transfers.CurrencyOf(smallest) == view.Ledger.Transfers.CurrencyOf(other)
            && least.IsAtMost(most)
            && most.IsAtMost(least.Times(_growth.GetValueOrDefault()));
    }

    /// <summary>Tries each transfer as the smallest of the loop.</summary>
    private int[]? FitAmounts(List<int>[] hops)
    {
        foreach (var smallest in hops.SelectMany(hop => hop))
        {
            view.Budget.Spend(hops.Sum(hop => hop.Count));
            if (Fit(Array.ConvertAll(hops, hop => hop.FindAll(other => IsWithin(smallest, other)))) is { } proof)
            {
                return proof;
            }
        }

        return null;
    }

    /// <summary>
    /// Tries each transfer as the earliest of the loop; from there the earliest possible next one is always best.
    /// </summary>
    private int[]? Fit(ReadOnlySpan<List<int>> hops)
    {
        Span<int> proof = stackalloc int[hops.Length];
        for (var first = 0; first < hops.Length; first++)
        {
            for (var i = hops[first].Count - 1; i >= 0; i--)
            {
                proof[first] = hops[first][i];
                if (Complete(hops, first, proof))
                {
                    return proof.ToArray();
                }
            }
        }

        return null;
    }

    private bool Complete(ReadOnlySpan<List<int>> hops, int first, Span<int> proof)
    {
        var start = view.TimeOf(proof[first]);
        var notBefore = start;
        for (var hop = (first + 1) % hops.Length; hop != first; hop = (hop + 1) % hops.Length)
        {
            view.Budget.Spend();
            var (low, high) = (0, hops[hop].Count);
            while (low < high)
            {
                var middle = (low + high) >>> 1;
                (low, high) = view.TimeOf(hops[hop][middle]) < notBefore ? (middle + 1, high) : (low, middle);
            }

            if (low == hops[hop].Count || view.TimeOf(hops[hop][low]) - start > window)
            {
                return false;
            }

            proof[hop] = hops[hop][low];
            notBefore = settings.Ordered ? view.TimeOf(proof[hop]) : start;
        }

        return true;
    }
}
