from django.urls import include, path

urlpatterns = [path("", include("dashboard.urls"))]

handler400 = "dashboard.views.frame.problems.bad_request"
handler404 = "dashboard.views.frame.problems.not_found"
handler500 = "dashboard.views.frame.problems.server_error"
