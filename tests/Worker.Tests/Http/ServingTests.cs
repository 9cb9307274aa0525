using System.Collections.Concurrent;
using System.Net;
using System.Net.Http.Headers;
using System.Text;
using System.Text.Json;
using LHGstore.Analytics.Fraud;
using LHGstore.Tests;
using LHGstore.Worker.Http;
using LHGstore.Worker.Settings;
using LHGstore.Worker.Tests.Support;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;

namespace LHGstore.Worker.Tests.Http;

public sealed class ServingTests
{
    private const string Token = "a-token:of-some-length";

    [Theory]
    [InlineData("http://127.0.0.1:0", false)]
    [InlineData("http://localhost:8080/;http://[::1]:8080", false)]
    [InlineData("http://0.0.0.0:8080", true)]
    [InlineData("http://*:8080", true)]
    [InlineData("http://127.0.0.1:8080;http://[::]:8081", true)]
    public void An_address_beyond_loopback_needs_a_token(string urls, bool needsToken)
    {
        var settings = new HttpSettings { Urls = urls };

        Assert.Empty(ListenAddresses.Problems(settings));
        Assert.Equal(needsToken, Record.Exception(() => ListenAddresses.RequireTokenBeyondLoopback(settings)) is UsageException);
        ListenAddresses.RequireTokenBeyondLoopback(settings with { Token = new Secret(Token) });
    }

    [Theory]
    [InlineData("")]
    [InlineData("8080")]
    [InlineData("https://127.0.0.1:8080")]
    [InlineData("http://localhost:0")]
    [InlineData("http://loopback:8080")]
    [InlineData("http://name@127.0.0.1:8080")]
    [InlineData("http://127.0.0.1:8080/path")]
    public void An_address_that_is_not_plain_is_refused(string urls) =>
        Assert.Single(ListenAddresses.Problems(new HttpSettings { Urls = urls }));

    [Fact]
    public async Task A_token_guards_the_page_and_the_API_but_not_the_probes()
    {
        using var worker = await ServingWorker.StartAsync([$"Http:Token={Token}", "Logging:Format=json", "Logging:Level=trace"]);
        await worker.GetTextAsync("metrics");
        await worker.GetAsync("health/live");

        foreach (var (header, status) in new (AuthenticationHeaderValue?, int)[]
        {
            (null, 401),
            (new("Bearer", Token[..^1]), 401),
            (new("Basic", "%%%"), 401),
            (new("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes($"anyone:{Token}"))), 200),
            (new("Bearer", Token), 200),
        })
        {
            worker.Client.DefaultRequestHeaders.Authorization = header;
            await worker.GetTextAsync("", (HttpStatusCode)status);
            await worker.GetAsync("api/results", (HttpStatusCode)status);
        }

        worker.Process.Terminate();
        Assert.Equal(0, await worker.Process.WaitForExitAsync());
        Assert.DoesNotContain(Token[..^1], worker.Process.Error);
        Assert.All(worker.Process.Error.Split('\n'), line => JsonElement.Parse(line).GetProperty("message"));
    }

    [Fact]
    public async Task Each_partitions_graph_is_asked_by_its_number()
    {
        using var worker = await ServingWorker.StartAsync(["Store:Scope=partition", "Rules:Cycle:MinLength=2"]);
        static string Transfer(string from, string to) =>
            new ModelTransfer(from + to, from, to, "1", null, RandomEvents.Start).ToJson();
        await worker.SendAsync([Transfer("A", "C")], partition: 0);
        await worker.SendAsync([Transfer("A", "B"), Transfer("B", "A")], partition: 1);

        var cycle = Assert.Single((await worker.GetAsync("api/results")).GetProperty("items").EnumerateArray());

        Assert.Equal(1, (await worker.GetAsync($"api/results/{cycle.GetProperty("id")}")).GetProperty("partition").GetInt32());
        Assert.Equal(1, (await worker.GetAsync("api/accounts/A")).GetProperty("transfers").GetArrayLength());
        Assert.Equal(2, (await worker.GetAsync("api/accounts/A?partition=1")).GetProperty("transfers").GetArrayLength());
        await worker.GetAsync("api/accounts/A?partition=2", HttpStatusCode.MisdirectedRequest);
    }

    [Fact]
    public async Task Metrics_are_pushed_to_the_OTLP_endpoint_that_is_given()
    {
        var pushes = new ConcurrentQueue<string>();
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        await using var collector = builder.Build();
        collector.Run(
            async http => pushes.Enqueue($"{http.Request.Path} {await new StreamReader(http.Request.Body).ReadToEndAsync()}"));
        await collector.StartAsync(TestContext.Current.CancellationToken);

        using var worker = await ServingWorker.StartAsync([], new()
        {
            ["OTEL_EXPORTER_OTLP_ENDPOINT"] = collector.Urls.Single(),
            ["OTEL_EXPORTER_OTLP_PROTOCOL"] = "http/protobuf",
            ["OTEL_METRIC_EXPORT_INTERVAL"] = "200",
        });

        await Eventually.HoldsAsync(() => Assert.Contains(
            pushes.ToArray(), push =>
                push.StartsWith("/v1/metrics", StringComparison.Ordinal) && push.Contains("lhgstore.consumer.lag")));
    }

    [Fact]
    public void A_reader_of_changes_learns_when_it_has_missed_some()
    {
        var changes = new RecentChanges();
        var start = changes.Since(null).Next;
        for (var i = 0; i <= RecentChanges.Capacity; i++)
        {
            changes.Add(new FraudResult($"{i}", RuleNames.FanIn, ResultStatus.Raised, ["A"], []));
        }

        Assert.True(changes.Since(start).Missed);
        Assert.True(changes.Since(long.MaxValue).Missed);
        Assert.False(changes.Since(start + 1).Missed);
        Assert.Equal("1000", Assert.Single(changes.Since(start + 1000).Items).Result.Id);
    }
}
