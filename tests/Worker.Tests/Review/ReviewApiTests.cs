using System.Net;
using System.Text;
using System.Text.Json;
using LHGstore.Worker.Tests.Support;

namespace LHGstore.Worker.Tests.Review;

public sealed class ReviewApiTests
{
    private const string ReadToken = "a-token-that-only-reads", WriteToken = "a-token-that-also-writes";

    [Fact]
    public async Task A_verdict_is_on_its_topic_when_answered_reaches_a_standby_and_applies_to_files_through_its_export()
    {
        using var worker = await ServingWorker.StartAsync([]);
        string[] events = [.. Schemes.Chain("a", 7), .. Schemes.Chain("b", 5), .. Schemes.Chain("c", 4)];
        await worker.SendAsync(events);
        await Eventually.HoldsAsync(async () => Assert.Equal(3, (await IdsAsync(worker, "")).Count));
        var ids = await IdsAsync(worker, "");

        await PostAsync(worker, $"api/cases/{ids[0]}/verdict", """{"verdict":"fraud","revision":"stale"}""",
            HttpStatusCode.Conflict);
        var judged = await PostAsync(
            worker, $"api/cases/{ids[0]}/verdict", """{"verdict":"innocent","note":"a loan","by":"desk 1"}""");
        Assert.Single(worker.Kafka.Read(worker.Kafka.Topics.Verdicts));
        Assert.Equal("a loan", judged.GetProperty("notes")[0].GetProperty("note").GetString());
        var mistake = await PostAsync(worker, $"api/cases/{ids[1]}/verdict", """{"verdict":"innocent"}""");
        await PostAsync(worker, $"api/verdicts/{mistake.GetProperty("entry")}/undo", "{}");
        await PostAsync(worker, "api/trusted", """{"account":"c*"}""");

        using var standby = await worker.StartAnotherAsync();
        foreach (var member in new[] { worker, standby })
        {
            await Eventually.HoldsAsync(async () => Assert.Equal([ids[1]], await IdsAsync(member, "verdict=open")));
            Assert.Equal([ids[0]], await IdsAsync(member, "verdict=innocent&q=%20A3%20&reason=chain&account=a3"));
        }

        using var cli = new Cli();
        var export = "";
        await Eventually.HoldsAsync(
            async () => export = cli.WriteFile("verdicts.jsonl", await standby.GetTextAsync("api/verdicts/export")));
        var printed = await cli.RunAsync(
            "cases", cli.WriteFile("events.jsonl", string.Join('\n', events)), "--verdicts", export);
        Assert.Equal(
            [ids[1]], printed.OutputLines.Select(line => JsonElement.Parse(line).GetProperty("id").GetString()));
    }

    [Fact]
    public async Task Writing_needs_its_own_token_the_pages_own_site_and_a_small_whole_body_at_a_modest_rate()
    {
        using var worker = await ServingWorker.StartAsync([$"Http:Token={ReadToken}", $"Http:WriteToken={WriteToken}"]);
        const string Trust = """{"account":"shop-*"}""";
        await PostAsync(worker, "api/trusted", Trust, HttpStatusCode.Unauthorized);
        worker.Client.DefaultRequestHeaders.Authorization = new("Bearer", ReadToken);
        await PostAsync(worker, "api/trusted", Trust, HttpStatusCode.Forbidden);

        worker.Client.DefaultRequestHeaders.Authorization = new("Bearer", WriteToken);
        await PostAsync(
            worker, "api/trusted", Trust, HttpStatusCode.Forbidden, ("Origin", "https://elsewhere.invalid"));
        await PostAsync(worker, "api/trusted", Trust, HttpStatusCode.Forbidden, ("Sec-Fetch-Site", "same-site"));
        await PostAsync(worker, "api/trusted", Trust, HttpStatusCode.UnsupportedMediaType, type: "text/plain");
        await PostAsync(worker, "api/trusted", $$"""{"account":"{{new string('a', 40_000)}}"}""",
            HttpStatusCode.RequestEntityTooLarge);
        foreach (var bad in new[] { "[]", "{", "{}", """{"account":7}""", """{"account":"*"}""", """{"account":"a","trsted":false}""" })
        {
            await PostAsync(worker, "api/trusted", bad, HttpStatusCode.BadRequest);
        }

        Assert.Empty((await worker.GetAsync("api/verdicts")).GetProperty("items").EnumerateArray());
        await PostAsync(worker, "api/trusted", Trust);
        await Eventually.HoldsAsync(async () => Assert.Contains(
            HttpStatusCode.TooManyRequests,
            (await Task.WhenAll(
                Enumerable.Range(0, 200).Select(_ => worker.Client.PostAsync("api/trusted", Json("{}")))))
                .Select(response => response.StatusCode)));
        Assert.DoesNotContain(WriteToken, worker.Process.Error);
    }

    [Fact]
    public async Task The_token_of_an_earlier_release_gains_no_right_to_write()
    {
        using var worker = await ServingWorker.StartAsync([$"Http:Token={ReadToken}", "Rules:IgnoreAccounts=shop-*"]);
        worker.Client.DefaultRequestHeaders.Authorization = new("Bearer", ReadToken);
        await PostAsync(worker, "api/trusted", """{"account":"a"}""", HttpStatusCode.Forbidden);
        Assert.Contains("Rules:IgnoreAccounts takes whole names", worker.Process.Error);
    }

    [Fact]
    public async Task Files_are_served_with_no_broker_and_what_is_recorded_is_added_to_the_file_of_verdicts()
    {
        using var cli = new Cli();
        var events = cli.WriteFile(
            "events.jsonl", string.Join('\n', [.. Schemes.Chain("a", 7), .. Schemes.Chain("b", 5)]));
        var verdicts = Path.Combine(cli.Directory, "verdicts.jsonl");
        using var server = WorkerProcess.Start(
            "cases", events, "--serve", "--verdicts", verdicts, "--set", "Http:Urls=http://127.0.0.1:0");
        using var client = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        client.BaseAddress = new Uri((await server.WaitForAsync(@"The page is at (http://[\d.:]+)")).Groups[1].Value);
        async Task<int> CountAsync() =>
            JsonElement.Parse(await client.GetStringAsync("api/cases")).GetProperty("items").GetArrayLength();

        Assert.Equal(2, await CountAsync());
        (await client.PostAsync("api/trusted", Json("""{"account":"b*"}"""), TestContext.Current.CancellationToken))
            .EnsureSuccessStatusCode();
        await Eventually.HoldsAsync(async () => Assert.Equal(1, await CountAsync()));
        server.Terminate();
        Assert.Equal(0, await server.WaitForExitAsync());
        Assert.Single((await cli.RunAsync("cases", events, "--verdicts", verdicts)).OutputLines);
    }

    private static StringContent Json(string body, string type = "application/json") => new(body, Encoding.UTF8, type);

    /// <summary>Read one to a page, so that the cursor is used.</summary>
    private static async Task<List<string>> IdsAsync(ServingWorker worker, string filter)
    {
        List<string> ids = [];
        for (var cursor = ""; cursor is not null;)
        {
            var page = await worker.GetAsync($"api/cases?limit=1&cursor={cursor}&{filter}");
            ids.AddRange(
                page.GetProperty("items").EnumerateArray().Select(item => item.GetProperty("id").GetString()!));
            cursor = page.GetProperty("next").GetString();
        }

        return ids;
    }

    private static async Task<JsonElement> PostAsync(
        ServingWorker worker, string route, string body, HttpStatusCode expected = HttpStatusCode.OK,
        (string Name, string Value)? header = null, string type = "application/json")
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, route) { Content = Json(body, type) };
        request.Headers.Add(header?.Name ?? "Accept", header?.Value ?? "*/*");
        using var response = await worker.Client.SendAsync(request, TestContext.Current.CancellationToken);
        var text = await response.Content.ReadAsStringAsync(TestContext.Current.CancellationToken);
        Assert.True(response.StatusCode == expected, $"{route} answered {response.StatusCode}: {text}");
        return JsonElement.Parse(text);
    }
}
