using LHGstore.Analytics.Fraud;

namespace LHGstore.Tests;

/// <summary>
/// What should stand after a set of events, by brute force from the rules' definitions. It shares no code with the product,
/// keeps everything for ever, and is meant for hundreds or thousands of events.
/// </summary>
internal sealed class RuleModel
{
    private readonly ILookup<string, ModelTransfer> _paidBy;
    private readonly Dictionary<(string Flagged, string Reached), int> _pathHops = [];

    public RuleModel(IEnumerable<ModelEvent> events, RuleSettings settings)
    {
        var all = events.ToList();
        var cancelled = all.OfType<ModelCancel>().Select(cancel => cancel.Id).ToHashSet();
        Settings = settings;
        Live = [.. all.OfType<ModelTransfer>().DistinctBy(transfer => transfer.Id)
            .Where(transfer => !cancelled.Contains(transfer.Id))];
        Visible = Live.Where(IsVisible).ToDictionary(transfer => transfer.Id);
        Flagged = all.OfType<ModelFlag>()
            .GroupBy(flag => flag.Account)
            .Where(flags => flags.MaxBy(flag => (flag.Time, flag.Flagged))!.Flagged)
            .Select(flags => flags.Key)
            .ToHashSet();
        _paidBy = Visible.Values.ToLookup(transfer => transfer.From);

        List<string[]> cycles = settings.Cycle.Enabled ? [.. Visible.Values.SelectMany(first => Cycles([first]))] : [];
        List<string[]> scatters = settings.ScatterGather.Enabled ? [.. _paidBy.SelectMany(ScatterGathers)] : [];
        foreach (var account in settings.Path.Enabled ? Flagged : new HashSet<string>())
        {
            FollowChains(account, account, long.MinValue, 0);
        }

        Standing = ResultKey.Sorted(new[]
        {
            cycles.Select(subject => ResultKey.Of(RuleNames.Cycle, subject)),
            Fans(settings.FanIn, transfer => transfer.To, transfer => transfer.From)
                .Select(hub => ResultKey.Of(RuleNames.FanIn, hub)),
            Fans(settings.FanOut, transfer => transfer.From, transfer => transfer.To)
                .Select(hub => ResultKey.Of(RuleNames.FanOut, hub)),
            scatters.Select(subject => ResultKey.Of(RuleNames.ScatterGather, subject)),
            _pathHops.Keys.Select(ends => ResultKey.Of(RuleNames.Path, ends.Flagged, ends.Reached)),
            Rings(cycles, scatters).Select(subject => ResultKey.Of(RuleNames.Ring, subject)),
        }.SelectMany(keys => keys).Distinct());
    }

    public RuleSettings Settings { get; }

    /// <summary>Accepted and not cancelled, self-transfers included. Of two with one id, the first.</summary>
    public IReadOnlyList<ModelTransfer> Live { get; }

    /// <summary>The live transfers that rules see, by id.</summary>
    public IReadOnlyDictionary<string, ModelTransfer> Visible { get; }

    public IReadOnlySet<string> Flagged { get; }

    /// <summary>The <see cref="ResultKey"/> of each result that stands, sorted.</summary>
    public List<string> Standing { get; }

    public static bool IsWithin(TimeSpan window, long earliest, long latest) =>
        latest - earliest <= window.Ticks / TimeSpan.TicksPerMicrosecond;

    public static bool IsWithin(TimeSpan window, IReadOnlyList<ModelTransfer> transfers) =>
        IsWithin(window, transfers.Min(transfer => transfer.Time), transfers.Max(transfer => transfer.Time));

    /// <summary>The hops of the shortest chain of a standing path.</summary>
    public int PathHops(string flagged, string reached) => _pathHops[(flagged, reached)];

    /// <summary>Whether a path may go on through this account.</summary>
    public bool IsPassable(string account) =>
        _paidBy[account].DistinctBy(paid => paid.To).Count() <= Settings.Path.MaxCounterparties;

    private bool IsVisible(ModelTransfer transfer) =>
        transfer.From != transfer.To
        && !Settings.IgnoreAccounts.Contains(transfer.From)
        && !Settings.IgnoreAccounts.Contains(transfer.To)
        && (Settings.MinAmount is null || ModelAmount.Parse(transfer.Amount) >= ModelAmount.Parse(Settings.MinAmount));

    /// <summary>Every loop that starts with this chain of transfers.</summary>
    private IEnumerable<string[]> Cycles(ModelTransfer[] chain)
    {
        var cycle = Settings.Cycle;
        if (chain.Length > cycle.MaxLength
            || !IsWithin(cycle.Window, chain)
            || (cycle.Ordered && chain is [.., var before, var last] && last.Time < before.Time)
            || (cycle.AmountTolerance is { } tolerance && !ModelAmount.AreAlike(chain, tolerance)))
        {
            return [];
        }

        var accounts = chain.Select(transfer => transfer.From).ToArray();
        var smallest = Array.IndexOf(accounts, accounts.Min(StringComparer.Ordinal));
        return Array.IndexOf(accounts, chain[^1].To) switch
        {
            -1 => _paidBy[chain[^1].To].SelectMany(next => Cycles([.. chain, next])),
            0 when chain.Length >= cycle.MinLength => [[.. accounts[smallest..], .. accounts[..smallest]]],
            _ => [],
        };
    }

    private IEnumerable<string> Fans(
        FanSettings fan, Func<ModelTransfer, string> hub, Func<ModelTransfer, string> counterparty) =>
        from transfers in Visible.Values.GroupBy(hub)
        where fan.Enabled && transfers.Any(earliest => transfers
            .Where(other => other.Time >= earliest.Time && IsWithin(fan.Window, earliest.Time, other.Time))
            .DistinctBy(counterparty)
            .Count() >= fan.MinCounterparties)
        select transfers.Key;

    private IEnumerable<string[]> ScatterGathers(IGrouping<string, ModelTransfer> source) =>
        from earliest in source
        from sink in
            from paid in source
            where paid.Time >= earliest.Time
            from paidOn in _paidBy[paid.To]
            where paidOn.Time >= paid.Time && IsWithin(Settings.ScatterGather.Window, earliest.Time, paidOn.Time)
            group paid.To by paidOn.To
        where sink.Key != source.Key && sink.Distinct().Count() >= Settings.ScatterGather.MinIntermediaries
        select new[] { source.Key, sink.Key };

    private void FollowChains(string flagged, string account, long time, int hops)
    {
        if (account != flagged)
        {
            _pathHops[(flagged, account)] = Math.Min(hops, _pathHops.GetValueOrDefault((flagged, account), int.MaxValue));
        }

        if (hops < Settings.Path.MaxHops && (hops == 0 || IsPassable(account)))
        {
            foreach (var transfer in _paidBy[account].Where(transfer => transfer.Time >= time))
            {
                FollowChains(flagged, transfer.To, transfer.Time, hops + 1);
            }
        }
    }

    private IEnumerable<IEnumerable<string>> Rings(List<string[]> cycles, List<string[]> scatters)
    {
        var componentOf = Flagged.Union(cycles.Concat(scatters).SelectMany(subject => subject))
            .ToDictionary(suspect => suspect, suspect => new HashSet<string> { suspect });
        foreach (var link in Visible.Values.Select(transfer => new[] { transfer.From, transfer.To }).Concat(scatters))
        {
            if (componentOf.TryGetValue(link[0], out var kept) && componentOf.TryGetValue(link[1], out var merged)
                && kept != merged)
            {
                kept.UnionWith(merged);
                merged.ToList().ForEach(account => componentOf[account] = kept);
            }
        }

        return componentOf.Values.Distinct()
            .Where(component => Settings.Ring.Enabled && component.Count >= Settings.Ring.MinAccounts)
            .Select(component => component.Order(StringComparer.Ordinal));
    }
}
