using LHGstore.Analytics.Cluster;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

// What a detector does only where its graph lies in a cluster's parts: it keeps the cache in bounds, and fetches in
// bulk what would otherwise take rounds for each result.
internal sealed partial class Detector
{
    /// <summary>So many results are proved together, and share their rounds.</summary>
    public const int ProofsPerFetch = 4096;

    /// <summary>Null on one machine.</summary>
    public RemoteGraph? Remote { get; }

    /// <inheritdoc cref="RemoteCut.HoldsBatches"/>
    public bool HoldsBatches => Remote is { Cut.HoldsBatches: true };

    /// <summary>
    /// Coarsely, when the transfers took place. It is all that searches remember of those in the parts.
    /// </summary>
    public long[] SearchedTimes => [.. _batchRules.Earlier.Times];

    /// <summary>
    /// Takes the place of <see cref="Restore"/> where the parts have loaded their records themselves.
    /// </summary>
    public void ResumeOnParts(IEnumerable<long> searchedTimes)
    {
        foreach (var time in searchedTimes)
        {
            _batchRules.Earlier.Add(time);
        }

        Remote?.LoadCancelsWithoutClock();
    }

    /// <summary>
    /// Fetches what <see cref="TryAdopt"/> will read for these. It holds until the next batch or step.
    /// </summary>
    public void PrepareToAdopt(IReadOnlyList<PublishedResult> published)
    {
        if (Remote is null)
        {
            return;
        }

        var ids = new EventBatch();
        foreach (var message in published)
        {
            message.ListMissing(Ledger, ids);
        }

        Remote.LoadIds(ids);
        List<(StandingResult Result, int[] Proof)> proofs = [];
        foreach (var message in published)
        {
            if (Book.Find(message.Head.Id) is { } result && message.FindProof(Ledger, result.Proof) is [_, ..] proof)
            {
                proofs.Add((result, proof));
            }
        }

        _batchRules.PrepareToAdopt(proofs.FindAll(each => each.Result.Prover is not null));
        Remote.Payments.Rehearse(
            () => _ = proofs.Count(each => each.Result.Prover is null && _periodicRules.CanFollow(each.Proof)));
    }

    private static long LongestWindow(RuleSettings rules)
    {
        (bool IsEnabled, TimeSpan Window)[] all =
        [
            (rules.Cycle.Enabled, rules.Cycle.Window), (rules.ScatterGather.Enabled, rules.ScatterGather.Window),
            (rules.FanIn.Enabled, rules.FanIn.Window), (rules.FanOut.Enabled, rules.FanOut.Window),
        ];
        return all.Max(rule => rule.IsEnabled ? rule.Window.Ticks : 0) / TimeSpan.TicksPerMicrosecond;
    }

    private ReadOnlySpan<Admission> ApplyToParts(RemoteGraph remote, EventBatch batch, bool isRestore)
    {
        while (HoldsBatches)
        {
            _periodicRules.Continue(SlicesPerStep);
        }

        TrimCache();
        return remote.Apply(batch, isRestore);
    }

    private IEnumerable<Slice> RestoreFromParts(
        RemoteGraph remote, (string Rule, IReadOnlyList<string> Subject, long EarliestTime)[] results) =>
        results.OrderBy(result => result.EarliestTime).Chunk(ProofsPerFetch).SelectMany(some =>
        {
            TrimCache();
            foreach (var account in some.SelectMany(result => result.Subject))
            {
                remote.NumberOf(account);
            }

            return _batchRules.Restore(some);
        });

    /// <summary>Revisits that were put off hold the numbers of accounts, so they go first.</summary>
    private void TrimCache()
    {
        if (Remote is not { NeedsTrim: true } || HoldsBatches)
        {
            return;
        }

        if (_batchRules.HasRevisits)
        {
            RequestCatchUp();
        }
        else if (Remote.Trim())
        {
            _batchRules.ForgetHubs();
        }
    }

    private void MarkHeld(BitSet transfers)
    {
        _batchRules.MarkWaiting(transfers);
        Book.ListHeld(transfers, new BitSet());
    }
}
