using LHGstore.Analytics.Fraud;
using LHGstore.Tests;
using static LHGstore.Analytics.Tests.Fraud.Watched;

namespace LHGstore.Analytics.Tests.Fraud;

public class BudgetTests
{
    [Fact]
    public void Hubs_are_searched_from_the_cheaper_side_within_a_small_budget()
    {
        using var watched = new Watched(new RuleSettings { SearchBudget = 400 });
        watched.Apply([.. Enumerable.Range(0, 20_000).Select(i => watched.Pay($"in{i}", "exchange", i))]);
        watched.Apply([.. Enumerable.Range(0, 20_000).Select(i => watched.Pay("exchange", $"out{i % 5000}", Hour + i))]);
        watched.Apply([.. Enumerable.Range(0, 20_000).Select(i => watched.Pay($"regular{i % 9}", "shop", i))]);
        watched.Apply([watched.Pay("out7", "in9", 2 * Hour)]);
        Assert.Empty(watched.Cuts);
        Assert.Equal(["cycle", "fan-in", "fan-out"], watched.Standing.Select(result => result.Rule).Order());
    }

    [Fact]
    public void An_intermediary_of_long_ago_does_not_make_two_busy_ones_worth_reading()
    {
        using var watched = new Watched(new RuleSettings { SearchBudget = 400, Cycle = new() { Enabled = false } });
        ModelEvent[] Relay(string middle, long time) => [watched.Pay("source", middle, time), watched.Pay(middle, "sink", time)];
        watched.Apply([.. Enumerable.Range(0, 100).SelectMany(i => Relay("old", i))]);
        watched.Apply([.. Enumerable.Range(0, 2000).SelectMany(i => Relay($"busy{i % 2}", (20 * Day) + i))]);
        Assert.Empty(watched.Cuts);
        Assert.Empty(watched.Standing);
    }

    [Fact]
    public void A_cut_path_search_is_reported_and_retracts_nothing()
    {
        using var watched = new Watched(new RuleSettings { SearchBudget = 50, FanOut = new() { Enabled = false } });
        watched.Apply([new ModelFlag("F", true, 0), watched.Pay("F", "A", 0), watched.Pay("A", "B", 1)]);
        watched.Detector.Settle();
        watched.Apply([.. Enumerable.Range(0, 60).Select(i => watched.Pay("F", $"x{i}", 0))]);
        watched.Detector.Settle();
        Assert.Equal(["path"], watched.Cuts);
        Assert.Contains(watched.Standing, result => result.Subject.SequenceEqual(["F", "B"]));
    }

    [Fact]
    public void A_result_whose_new_proof_is_cut_short_stands_until_a_later_search_finishes()
    {
        using var watched = new Watched(new RuleSettings { SearchBudget = 100 });
        var closing = watched.Pay("C", "A", 2);
        watched.Apply([watched.Pay("A", "B", 0), watched.Pay("B", "C", 1), closing]);
        watched.Apply([.. Enumerable.Range(0, 150).Select(i => watched.Pay("A", "B", (10 + i) * Day)), new ModelCancel(closing.Id)]);
        Assert.Equal(["cycle"], watched.Cuts);
        Assert.Equal(["Raised"], watched.StatusesOf("cycle"));
        watched.Detector.Settle();
        Assert.Equal(["Raised", "Retracted"], watched.StatusesOf("cycle"));
    }

    [Fact]
    public void Ids_never_change()
    {
        // printf '\1\0\0\0A\1\0\0\0B\1\0\0\0C' | sha256sum
        Assert.Equal("cycle-ff4ac06d494a6264e5b6a443aecd97ce", ResultId.Of("cycle", ["A", "B", "C"], null));
        Assert.Equal("cycle-ff4ac06d494a6264e5b6a443aecd97ce-p3", ResultId.Of("cycle", ["A", "B", "C"], 3));
    }
}
